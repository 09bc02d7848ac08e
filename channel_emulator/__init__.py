"""The channel emulator: it pairs the ends, corrupts symbols, feeds them back, and shows what it sees."""
