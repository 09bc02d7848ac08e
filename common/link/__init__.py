"""This is the protocol of docs/internals/protocol.md, with no I/O: bytes in, bytes and events out."""
