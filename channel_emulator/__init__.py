"""The channel emulator, which pairs transmitters with receivers and passes their symbols through a channel.

sessions/   connections, and the state of each transfer
channel/    simulated noise, drift, or a user's own link
watch/      the log, statistics and recordings of transfers
web/        the web pages and metrics
"""
