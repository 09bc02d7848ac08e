"""The transmitter: a file in, channel symbols out."""
