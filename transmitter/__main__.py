"""Entry point of ``python -m transmitter``."""

from common.shell.start import start

if __name__ == "__main__":
    start("transmitter.command", "send")
