"""The web port serves two pages, the log as events, metrics and a health check. It only reads."""

from channel_emulator.web.server import WebServer, serve

__all__ = ["WebServer", "serve"]
