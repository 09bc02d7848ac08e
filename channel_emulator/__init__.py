"""The channel emulator pairs the ends, passes their symbols through a channel, and shows what it sees.

sessions/   who is connected, and the course of each transfer
channel/    what the symbols pass through
watch/      what is seen of them: the log, statistics and recordings
web/        the same, as pages and metrics
"""
