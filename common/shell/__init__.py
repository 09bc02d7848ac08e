"""The I/O layer that runs a service as a process: asyncio, sockets, signals, options and the terminal."""
