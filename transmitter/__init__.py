"""The transmitter, which encodes a file or a message as channel inputs."""
