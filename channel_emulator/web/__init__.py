"""The emulator's read-only web port: two pages, the log as events, metrics and a health check."""

from channel_emulator.web.server import WebServer, serve

__all__ = ["WebServer", "serve"]
