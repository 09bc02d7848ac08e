"""The log as server-sent events."""

import asyncio
import json
import socket

import pytest

from channel_emulator.web.events import MAX_READERS


async def next_record(response):
    event = await response.content.readuntil(b"\n\n")
    assert event.startswith(b"data: ")
    return json.loads(event.removeprefix(b"data: "))


async def until(condition):
    for _ in range(2000):
        if condition():
            return
        await asyncio.sleep(0.01)
    pytest.fail("it never happened")


async def stalled_reader(site):
    """Asks for the log, and reads none of it."""
    reader = socket.create_connection(site.address)
    reader.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
    others = len(site.log.listeners)
    await until(lambda: len(site.log.listeners) > others)
    return reader


async def test_a_reader_gets_recent_events_and_then_new_ones(open_site):
    site = await open_site()
    site.log.emit("warning", reason="before")
    async with site.client.get("/events") as response:
        assert response.content_type == "text/event-stream"
        site.log.emit("failed", link="two\n\nlines", reason="after")
        assert [await next_record(response) for _ in range(2)] == list(site.log.recent)
    await until(lambda: not site.log.listeners)


async def test_the_page_gets_the_log_in_words(open_site):
    site = await open_site()
    site.log.emit("connected", link="a\x1b", role="receiver", peer="127.0.0.1:5")
    async with site.client.get("/events?words") as response:
        record = await next_record(response)
    assert (record["link"], record["text"]) == (r"a\x1b", "receiver at 127.0.0.1:5")


async def test_a_stalled_reader_is_dropped_and_others_miss_nothing(open_site):
    site = await open_site()
    async with site.client.get("/events") as healthy:
        with await stalled_reader(site):
            for number in range(1000):  # 50 MB: far more than the kernel's buffers and the backlog
                site.log.emit("warning", reason="x" * 50_000, number=number)
                assert (await next_record(healthy))["number"] == number
                if len(site.log.listeners) == 1:
                    break
            assert len(site.log.listeners) == 1


async def test_readers_are_limited_and_a_place_is_freed_when_one_leaves(open_site):
    site = await open_site()
    readers = [await site.client.get("/events") for _ in range(MAX_READERS)]
    assert {reader.status for reader in readers} == {200}
    assert (await site.fetch("/events")).status == 503
    readers.pop().close()
    await until(lambda: len(site.log.listeners) < MAX_READERS)
    async with site.client.get("/events") as response:
        assert response.status == 200


async def test_closing_waits_for_no_reader(open_site, caplog):
    site = await open_site()
    for _ in range(100):
        site.log.emit("warning", reason="x" * 200_000)
    with await stalled_reader(site), socket.create_connection(site.address) as dribbler:
        dribbler.sendall(b"GET / HT")
        await asyncio.wait_for(site.server.close(), 20)
        assert not site.log.listeners and not caplog.records
    with pytest.raises(ConnectionRefusedError):
        await asyncio.open_connection(*site.address)


@pytest.mark.parametrize("form", ["", "&words"])
async def test_the_key_is_left_out(open_site, form):
    listening = {
        "address": "127.0.0.1:7450",
        "http": "127.0.0.1:7451",
        "url": "http://127.0.0.1:7451/?key=sesame",
    }
    site = await open_site(key="sesame", listening=listening)
    async with site.client.get(f"/events?key=sesame{form}") as response:
        text = json.dumps(await next_record(response))
    assert "http://127.0.0.1:7451/" in text and "sesame" not in text
    assert site.log.recent[0]["url"] == listening["url"]  # the terminal's log keeps it
