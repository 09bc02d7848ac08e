"""The receiver, which decodes channel outputs into a verified file or a message."""
