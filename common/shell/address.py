"""Network addresses, and the settings for connecting to an emulator."""

import ipaddress
import ssl
from dataclasses import dataclass
from typing import Self

from common.link.handshake import Credentials


@dataclass(frozen=True)
class Address:
    """A port and a host. The host is a name, or an IPv4 or IPv6 address.

    >>> print(Address.parse("[::1]:7450", 1), Address.parse("example.org", 7450))
    [::1]:7450 example.org:7450
    """

    host: str
    port: int

    @classmethod
    def parse(cls, text: str, default_port: int) -> Self:
        """Parse ``HOST:PORT``, ``HOST`` or a port on loopback. Raise ValueError if it is malformed."""
        host, port = text, str(default_port)
        if text.count(":") == 1 or "]:" in text:
            host, _, port = text.rpartition(":")
        elif text.isdecimal():
            host, port = "127.0.0.1", text
        host = host.removeprefix("[").removesuffix("]")
        try:
            if ":" in host:
                ipaddress.IPv6Address(host)
            host.encode("idna")
            valid = host.isprintable() and not set(host) & set(" /") and 0 <= int(port) < 2**16
        except ValueError:
            valid = False
        if not (host and valid):
            raise ValueError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:7450, [::1]:7450 or myhost:7450")
        return cls(host, int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Route:
    """The address, credentials and TLS settings with which a client connects to the emulator."""

    address: Address
    credentials: Credentials
    tls: ssl.SSLContext | None
