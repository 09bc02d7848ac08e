"""The names that the web port answers to when it listens beyond loopback, as it does in a container."""

import re
import socket
from pathlib import Path

import aiohttp
import pytest
import yaml

from channel_emulator.web import serve

COMPOSE = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())


class Everywhere(socket.socket):
    """A socket that claims to listen on every address, and stays on loopback."""

    def getsockname(self):
        return "0.0.0.0", super().getsockname()[1]


def names_under_compose(**environment):
    def expand(match):
        return environment.get(match[1], match[2])

    words = [
        re.sub(r"\$\{(\w+):-(.*?)\}", expand, word) for word in COMPOSE["services"]["emulator"]["command"]
    ]
    return [word.removeprefix("--http-host=") for word in words if word.startswith("--http-host=")]


@pytest.mark.parametrize(
    ("hosts", "key", "answered", "refused"),
    [
        (["lab.example"], None, ["lab.example:7451", "192.0.2.1:7451", "[2001:db8::1]"], ["other.example"]),
        (names_under_compose(), None, ["localhost:7451", "127.0.0.1:7451", "emulator:7451"], ["lab.example"]),
        (names_under_compose(SHIFTMATCH_HTTP_HOST="lab.example"), None, ["lab.example"], ["other.example"]),
        (names_under_compose(), "sesame", ["other.example"], []),
        ([], None, ["other.example"], []),
    ],
    ids=["named", "compose", "compose behind a proxy", "compose with a key", "no names"],
)
async def test_a_port_that_is_given_names_refuses_others(open_site, hosts, key, answered, refused):
    site = await open_site()
    listener = Everywhere(fileno=socket.create_server(("127.0.0.1", 0)).detach())
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/metrics?key={key or ''}"
    server = await serve(site.overview, site.log, [listener], key, None, hosts)
    statuses = {}
    async with aiohttp.ClientSession() as client:
        for host in answered + refused:
            async with client.get(url, headers={"Host": host}) as response:
                statuses[host] = response.status
    await server.close()
    assert statuses == dict.fromkeys(answered, 200) | dict.fromkeys(refused, 403)
