"""Entry point of ``python -m receiver``."""

from common.shell.start import start

if __name__ == "__main__":
    start("receiver.command", "receive")
