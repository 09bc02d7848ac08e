"""The receiver: channel outputs in, a verified file out."""
