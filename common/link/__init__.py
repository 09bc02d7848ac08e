"""The protocol of docs/internals/protocol.md, with no I/O: bytes go in, and bytes and events come out."""
