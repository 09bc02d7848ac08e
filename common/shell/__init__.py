"""The thin layer that runs a service for real: asyncio, sockets, signals, options and the terminal."""
