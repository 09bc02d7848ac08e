"""The link's protocol (docs/protocol.md), with no I/O: bytes in, bytes and events out."""
