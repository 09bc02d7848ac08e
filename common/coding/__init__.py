"""Bytes to symbols and back, with no I/O."""
