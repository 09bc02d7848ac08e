"""What the web port answers, and to whom."""

import asyncio
import base64
import re
import socket
import ssl

import numpy as np
import pytest
import trustme
import uvloop
from prometheus_client.parser import text_string_to_metric_families

from channel_emulator.channel.medium import Setup
from channel_emulator.channel.noise import SteadyNoise
from channel_emulator.watch.log import Log
from channel_emulator.watch.overview import Occupancy, Overview, Totals, corruptions_of
from channel_emulator.web import serve
from channel_emulator.web.legend import Legend
from channel_emulator.web.server import MAX_CONNECTIONS
from common.channel import Channel

PRIVATE = [
    "/",
    "/lesson",
    "/api/lesson",
    "/events",
    "/metrics",
    "/api/overview",
    "/api/transfers/1",
    "/api/transfers/1/0/0",
]


async def exchange(site, request):
    """Send bytes, and read until the port hangs up."""
    reader, writer = await asyncio.open_connection(*site.address)
    writer.write(request)
    try:
        return await reader.read()
    except ConnectionResetError:
        return b""
    finally:
        writer.close()


@pytest.mark.parametrize("path", ["/", "/lesson"])
async def test_a_page_loads_only_its_own_files(open_site, path):
    site = await open_site()
    page = await site.fetch(path)
    assert page.content_type == "text/html"
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert page.headers["Referrer-Policy"] == "no-referrer"
    links = re.findall(r'<(?!a )[^>]*(?:src|href)="([^"]+)"', await page.text())
    assert links and all(link.startswith("static/") for link in links)
    assert {(await site.fetch(f"/{link}")).status for link in links} == {200}


async def test_nothing_else_is_served_and_nothing_can_be_changed(open_site):
    site = await open_site()
    for path in ["/nothing", "/static/..%2Froutes.py", "/api/transfers/9", "/api/transfers/" + "9" * 5000]:
        assert (await site.fetch(path)).status == 404
    async with site.client.post("/api/overview") as response:
        assert response.status == 405


async def test_metrics_follow_the_totals_and_hold_no_link_names(open_site):
    site = await open_site()
    site.overview.totals = Totals(channel_uses=1234, corrupted=120, payload_bytes=80, finished=3, failed=1)
    site.overview.connections, site.overview.links["payroll"] = 2, Occupancy(1, 1, None)
    text = await (await site.fetch("/metrics")).text()
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert samples == {
        ("shiftmatch_channel_uses_total",): 1234,
        ("shiftmatch_corrupted_symbols_total",): 120,
        ("shiftmatch_payload_bytes_total",): 80,
        ("shiftmatch_refused_connections_total",): 0,
        ("shiftmatch_transfers_total", "finished"): 3,
        ("shiftmatch_transfers_total", "failed"): 1,
        ("shiftmatch_messages_total", "correct"): 0,
        ("shiftmatch_messages_total", "wrong"): 0,
        ("shiftmatch_connections",): 2,
        ("shiftmatch_links",): 1,
        ("shiftmatch_running_transfers",): 0,
        ("shiftmatch_capacity_bits_per_use",): site.overview.channel.capacity,
    }


async def test_a_transfer_comes_with_its_noise_and_its_recording(open_site, carry):
    site = await open_site("bec:0.3")
    site.overview.recent.append(carry("bec:0.3", 4096).finished(1, "a\nb"))
    overview = await (await site.fetch("/api/overview")).json()
    assert [(each["number"], each["link"]) for each in overview["transfers"]] == [(1, r"a\nb")]

    transfer = await (await site.fetch("/api/transfers/1")).json()
    assert transfer["strip"]["corrupted"] == [y == 2 for y in transfer["strip"]["y"]]
    assert np.allclose(transfer["observed"]["values"], transfer["nominal"]["values"], atol=0.04)

    whole, rest = [await (await site.fetch(f"/api/transfers/1/0/{first}")).json() for first in (0, 5)]
    assert transfer["recordings"] == [{"block": 0, "frames": len(whole["frames"]), "ended": True}]
    assert rest["frames"] == whole["frames"][5:]
    assert (await site.fetch("/api/transfers/1/7/0")).status == 404


async def test_a_large_matrix_comes_as_shades(open_site, carry):
    site = await open_site("qsc:256:0.1")
    site.overview.running[1] = carry("qsc:256:0.1", 64).finished(1, "wide")
    site.overview.running[1].strip = (b"", b"")
    transfer = await (await site.fetch("/api/transfers/1")).json()
    shades = np.frombuffer(base64.b64decode(transfer["nominal"]["shades"]), np.uint8).reshape(256, 256)
    assert np.allclose((shades / 255) ** 4, site.overview.channel.matrix, rtol=0.06, atol=0)
    assert transfer["strip"] == {"x": [], "y": [], "corrupted": []}


@pytest.mark.parametrize("path", PRIVATE)
async def test_data_needs_the_key(open_site, carry, path):
    site = await open_site(key="sesame")
    site.overview.recent.append(carry().finished(1, "default"))
    for wrong in ["", "sesam", "sesame2", "sésame"]:
        for offer in [{}, {"params": {"key": wrong}}, {"headers": {"Authorization": f"Bearer {wrong}"}}]:
            refusal = await site.fetch(path, **offer)
            assert refusal.status == 401
            assert "?key=" in await refusal.text() and "sesame" not in await refusal.text()
    for offer in [{"params": {"key": "sesame"}}, {"headers": {"Authorization": "bearer sesame"}}]:
        async with site.client.get(path, **offer) as response:
            assert response.status == 200


async def test_the_health_check_needs_no_key(open_site):
    site = await open_site(key="sesame")
    response = await site.fetch("/healthz")
    assert (response.status, await response.text()) == (200, "ok\n")


def tls_contexts():
    authority = trustme.CA()
    served, trusting = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").configure_cert(served)
    authority.configure_trust(trusting)
    return served, trusting


async def test_tls_is_served_and_plain_http_is_dropped_quietly(open_site, caplog):
    served, trusting = tls_contexts()
    site = await open_site(tls=served)
    assert b"ok" not in await exchange(site, b"GET /healthz HTTP/1.0\r\n\r\n")
    assert (await site.fetch("/healthz", ssl=trusting)).status == 200
    assert not caplog.records


@pytest.mark.parametrize(
    "request_bytes",
    [
        b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc\x03\x03\r\n\r\n",
        b"GET /" + b"a" * 20_000 + b" HTTP/1.0\r\n\r\n",
        b"GET / HTTP/1.1\r\nContent-Length: many\r\n\r\n",
        b"GET http://[ HTTP/1.0\r\n\r\n",
        b"GET http://127.0.0.1:port/ HTTP/1.0\r\n\r\n",
        b"GET /?key=%ff\xff HTTP/1.0\r\nAuthorization: Bearer \xff\r\n\r\n",
        b"POST / HTTP/1.0\r\nContent-Encoding: gzip\r\nContent-Length: 9\r\n\r\nnot a zip",
    ],
    ids=["tls", "long", "length", "address", "port", "bytes", "body"],
)
async def test_malformed_requests_print_no_traceback(open_site, caplog, request_bytes):
    site = await open_site(key="sesame")
    assert b" 200 " not in await asyncio.wait_for(exchange(site, request_bytes), 20)
    assert (await site.fetch("/healthz")).status == 200
    assert not caplog.records


async def test_idle_connections_make_way_for_new_ones(open_site):
    site = await open_site()
    idle = [await asyncio.open_connection(*site.address) for _ in range(MAX_CONNECTIONS + 1)]
    assert (await site.fetch("/healthz")).status == 200
    assert await idle[0][0].read() == b""
    for _, writer in idle:
        writer.close()


@pytest.mark.parametrize(
    "new_loop", [asyncio.new_event_loop, uvloop.new_event_loop], ids=["asyncio", "uvloop"]
)
def test_unfinished_tls_handshakes_count_as_connections(new_loop, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("channel_emulator.web.server.HANDSHAKE_SECONDS", 1000)  # so that none times out
    served, trusting = tls_contexts()
    channel = Channel.parse("bsc:0.1")

    async def crowd(log):
        listener = socket.create_server(("127.0.0.1", 0))
        address = listener.getsockname()
        server = await serve(
            Overview(Setup(SteadyNoise("", channel), channel)), log, [listener], None, served
        )
        silent = [await asyncio.open_connection(*address) for _ in range(MAX_CONNECTIONS + 9)]
        reader, writer = await asyncio.open_connection(*address, ssl=trusting)
        writer.write(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert (await reader.read()).endswith(b"ok\n")
        assert [await each.read() for each, _ in silent[:10]] == [b""] * 10
        assert not any(each.at_eof() for each, _ in silent[10:])
        await server.close()
        assert {await each.read() for each, _ in silent} == {b""}
        for _, each in [*silent, (reader, writer)]:
            each.close()

    with (tmp_path / "log").open("w") as stream, asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(asyncio.wait_for(crowd(Log(stream, as_json=True)), 30))
    assert not caplog.records


async def test_loopback_without_a_key_answers_only_to_its_own_names(open_site):
    listening = {"address": "myhost:7450", "http": "myhost:7451", "url": "http://myhost:7451/"}
    site = await open_site(listening=listening, hosts=["Proxy.example:8443", "bücher.example"])
    ours = ["localhost", "LOCALHOST.:80", "a.localhost", "127.0.0.1:9", "[::1]", "[::1]:7451", "myhost:7451"]
    for host in [*ours, "proxy.example", "xn--bcher-kva.example"]:
        assert (await site.fetch("/api/overview", headers={"Host": host})).status == 200, host
    for host in ["other.example", "localhost.other.example", "127.0.0.1.other.example:7451", "a..b", ""]:
        for path in [*PRIVATE, "/healthz"]:
            refusal = await site.fetch(path, headers={"Host": host})
            assert refusal.status == 403 and "--http-host" in await refusal.text()
    assert b" 200 " in await exchange(site, b"GET /metrics HTTP/1.0\r\n\r\n")


async def test_any_name_will_do_with_a_key_or_beyond_loopback(open_site):
    site = await open_site(key="sesame")
    assert (await site.fetch("/metrics?key=sesame", headers={"Host": "other.example"})).status == 200

    class Everywhere(socket.socket):
        """Says that it listens as in a container, and stays on loopback."""

        def getsockname(self):
            return "0.0.0.0", super().getsockname()[1]

    listener = Everywhere(fileno=socket.create_server(("127.0.0.1", 0)).detach())
    server = await serve(site.overview, site.log, [listener], None, None)
    site.address = "127.0.0.1", listener.getsockname()[1]
    assert b" 200 " in await exchange(site, b"GET /metrics HTTP/1.0\r\nHost: emulator:7451\r\n\r\n")
    await server.close()


@pytest.mark.parametrize(
    ("spec", "x", "y", "verdict"),
    [
        ("bsc:0.1", 1, 1, "intact"),
        ("bsc:0.1", 1, 0, "corrupted"),
        ("bsc:0.9", 1, 0, "favours 1"),
        ("typewriter:5", 0, 0, "intact"),
        ("typewriter:5", 0, 1, "corrupted"),
        ("bec:0.3", 0, 0, "intact"),
        ("bec:0.3", 0, 2, "erased"),
        ("awgn:0:8", 1, 6, "favours +1"),
        ("awgn:0:8", 1, 2, "favours -1"),
    ],
)
def test_only_a_symbol_that_arrives_as_itself_is_called_intact(spec, x, y, verdict):
    channel = Channel.parse(spec)
    legend = Legend(channel, corruptions_of(channel))
    assert legend.crossing(x, y)["verdict"] == verdict


async def test_a_recording_marks_the_same_symbols_as_the_rest_of_the_page(open_site, carry):
    site = await open_site()
    site.overview.corrupted = np.array([[False, True], [False, False]])  # not what the matrix would give
    site.overview.recent.append(carry(bits=4096).finished(1, "default"))
    frames = (await (await site.fetch("/api/transfers/1/0/0")).json())["frames"]
    crossings = {(each["x"], each["y"], each["corrupted"]) for each in frames}
    assert crossings == {(0, 0, False), (0, 1, True), (1, 0, False), (1, 1, False)}
