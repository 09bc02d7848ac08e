"""Entry point of ``python -m channel_emulator``."""

from common.shell.start import start

if __name__ == "__main__":
    start("channel_emulator.command", "emulator")
