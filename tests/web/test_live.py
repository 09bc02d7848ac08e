"""The web port of a real emulator, and the page in real Chromium watching three real processes."""

import asyncio
import re
import signal
import socket
import ssl
from urllib.parse import urlsplit
from urllib.request import HTTPSHandler, ProxyHandler, build_opener

import pytest
import trustme
from playwright.async_api import expect

from tests.rig import eventually

LINK = "<img src=x onerror=alert(1)>"


async def moves(locator):
    """Wait until what is drawn in an element has changed."""
    element, before = await locator.element_handle(), await locator.inner_html()
    await locator.page.wait_for_function(
        "([element, before]) => element.innerHTML !== before", arg=[element, before], polling=100
    )


@pytest.mark.slow
async def test_a_transfer_is_watched_live_and_stepped(rig, page):
    options = {"env": {"SHIFTMATCH_TOKEN": "a secret that the three share"}}
    emulator = rig.emulator("--http", "127.0.0.1:0", "--delay", 5, **options)
    rig.receive("--link", LINK, **options)
    # One lane, so the transfer would take many minutes: it is certainly running while the page is read.
    sender = rig.send(rig.file(2**16), "--link", LINK, "--lanes", 1, "--block-bits", 64, **options)
    eventually(lambda: any(record["blocks_done"] for record in emulator.records("progress")), "a block")

    await page.goto(rig.url)
    await expect(page.locator("#transfers")).to_contain_text("running")
    await expect(page.locator("#picture")).to_contain_text("shift by u")
    panels = ["#figures", "#picture", "#climb", "#strip", "#observed", "#log"]
    await asyncio.gather(*(moves(page.locator(panel)) for panel in panels))

    await page.get_by_role("button", name="Pause").click()
    await page.get_by_role("button", name="First uses").click()
    await expect(page.locator("#position")).to_contain_text("use 1 of")
    first = await page.locator("#picture").inner_html()
    await page.get_by_role("button", name="Step forward").click()
    await expect(page.locator("#position")).to_contain_text("use 2 of")
    assert await page.locator("#picture").inner_html() != first
    await page.get_by_role("button", name="Step back").click()
    await moves(page.locator("#figures"))
    assert await page.locator("#picture").inner_html() == first  # paused, while the transfer goes on

    sender.signal(signal.SIGINT)
    await expect(page.locator("#outcome")).to_have_text(re.compile("Failed: .+"))
    for place in ["#subject", "#transfers", "#links", "#log"]:
        await expect(page.locator(place)).to_contain_text(LINK)
    assert await page.locator("main img").count() == 0

    # The page follows the next transfer, which ends as if nobody had been looking.
    await page.get_by_role("button", name="Play").click()
    note = rig.file(4, "note")
    sender = rig.send(note, "--link", LINK, **options)
    await expect(page.locator("#subject")).to_contain_text("Transfer 2")
    await expect(page.locator("#outcome")).to_contain_text("Finished")
    assert sender.wait() == 0 and rig.arrived(note)
    finished = emulator.until("finished")
    assert sender.until()["state_digest"] == finished["state_digest"]
    await expect(page.locator("#figures")).to_contain_text(f"{finished['channel_uses']:,}")


@pytest.mark.slow
def test_an_emulator_with_tls_serves_metrics_and_stops_with_a_reader_attached(rig):
    authority, trusting = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trusting)
    pem = rig.folder / "emulator.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    ports = "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"
    emulator = rig.run("emulator", *ports, "--log-format", "json", "--tls-cert", pem, "--tls-key", pem)
    rig.url = emulator.until("listening")["url"]
    url = urlsplit(rig.url)
    with socket.create_connection((url.hostname, url.port)) as plain:
        plain.sendall(b"GET / HTTP/1.0\r\n\r\n")
        assert not plain.recv(100).startswith(b"HTTP")

    client = build_opener(ProxyHandler({}), HTTPSHandler(context=trusting))
    with client.open(f"{rig.url}metrics") as metrics, client.open(f"{rig.url}events") as events:
        assert b"shiftmatch_channel_uses_total 0" in metrics.read()
        assert b'"event": "listening"' in events.readline()
        emulator.signal(signal.SIGTERM)
        emulator.wait()
    assert emulator.stderr == ""
