import os
import random
import socket
from dataclasses import dataclass
from pathlib import Path

import aiohttp
import numpy as np
import pytest
import pytest_asyncio
from playwright.async_api import async_playwright, expect

from channel_emulator.channel.medium import Setup
from channel_emulator.channel.noise import SteadyNoise
from channel_emulator.watch.log import Log
from channel_emulator.watch.overview import Overview, Statistics, TransferRecord
from channel_emulator.watch.recording import Recorder
from channel_emulator.web import WebServer, serve
from common.channel import Channel
from common.scheme._kernel import MirrorLanes, Noise, SendingLanes
from common.scheme.code import Code
from common.scheme.model import Model
from tests.web import chromium

_HURRY = """const wait = setTimeout;
window.setTimeout = (then, ms, ...rest) => wait(then, Math.min(ms, 300), ...rest);"""


def pytest_collection_modifyitems(items):
    """A module's tests share an event loop, so that they can share a browser."""
    for item in items:
        if pytest_asyncio.is_async_test(item) and item.path.parent == Path(__file__).parent:
            item.add_marker(pytest.mark.asyncio(loop_scope="module"), append=False)


class Labelled(Channel):
    """20 symbols, some of whose labels are long or look like markup."""

    input_labels = output_labels = (
        "<i>x</i>",
        "a very long label",
        *(f"Ab{c}" for c in "cdefghijklmnopqrst"),
    )


def channel_of(spec):
    return spec if isinstance(spec, Channel) else Channel.parse(spec)


def overview_of(spec, assume):
    channel = channel_of(spec)
    return Overview(
        Setup(
            SteadyNoise(spec if isinstance(spec, str) else "own.csv", channel), channel_of(assume or channel)
        )
    )


class Transfer:
    """Random blocks, carried over a channel by the real kernel with no link around it."""

    def __init__(self, spec="bsc:0.1", bits=512, total_bits=None, lanes=1, **stop_rule):
        self.channel = channel_of(spec)
        model = Model(self.channel.matrix, self.channel.input_pmf)
        self.code = Code(model, bits, seed=7, **(stop_rule or {"epsilon": 1e-12}))
        self.total_bits, self.lanes = total_bits or bits * lanes, lanes
        self.messages, self.inputs, self.outputs = {}, bytearray(), bytearray()
        sender, noise = SendingLanes(self.code, self.total_bits, lanes), Noise(model, 11, 0)
        while not sender.done:
            x = sender.send(self._message)
            sender.feedback(y := noise.corrupt(x))
            self.inputs += x
            self.outputs += y

    def _message(self, block, bits):
        return self.messages.setdefault(block, random.Random(block).getrandbits(bits))

    def mirror(self, recorder=None):
        """Run a mirror through the transfer in batches, as the emulator does."""
        mirror = MirrorLanes(self.code, self.total_bits, self.lanes)
        if recorder:
            recorder.follow(self.code, self.total_bits)
        batch, began = 256 * self.lanes, 0
        for at in range(0, len(self.outputs), batch):
            y, x = bytes(self.outputs[at : at + batch]), bytes(self.inputs[at : at + batch])
            for block, rounds, message in mirror.absorb(y, x, recorder):
                if recorder and block % self.lanes == 0:
                    recorder.block_ended(block, rounds - began, message)
                    began = rounds
        return mirror

    def record(self, **options):
        recorder = Recorder(**options)
        self.mirror(recorder)
        return recorder

    def finished(self, number, link):
        recorder = Recorder()
        counts = np.frombuffer(self.mirror(recorder).transition_counts(), np.int64)
        statistics = Statistics(
            self.total_bits // 8, self.code.bits, len(self.messages), self.lanes, 0.5, 0.1
        )
        strip = bytes(self.inputs[:: self.lanes][-256:]), bytes(self.outputs[:: self.lanes][-256:])
        transitions = counts.reshape(self.channel.matrix.shape)
        return TransferRecord(number, link, statistics, transitions, recorder, strip, "finished")


@pytest.fixture
def carry():
    return Transfer


@pytest.fixture
def labelled():
    return Labelled(0.8 * np.eye(20) + 0.01)


@dataclass
class Site:
    overview: Overview
    log: Log
    server: WebServer
    address: tuple[str, int]
    client: aiohttp.ClientSession

    @property
    def url(self):
        return f"http://127.0.0.1:{self.address[1]}/"

    async def fetch(self, path, **options):
        async with self.client.get(path, **options) as response:
            await response.read()
            return response


@pytest_asyncio.fixture(loop_scope="module")
async def open_site(tmp_path):
    """Starts web ports in this process, each with a client, on a channel or on a world's overview."""
    sites = []

    async def start(spec="bsc:0.1", key=None, tls=None, port=0, assume=None, listening=None, **options):
        overview = spec if isinstance(spec, Overview) else overview_of(spec, assume)
        log = Log(stream, as_json=True)
        if listening:
            log.emit(
                "listening", channel=spec, assumed=assume, capacity=overview.channel.capacity, **listening
            )
        listener = socket.create_server(("127.0.0.1", port))
        host, port = listener.getsockname()
        server = await serve(overview, log, [listener], key, tls, **options)
        client = aiohttp.ClientSession(f"{'https' if tls else 'http'}://{host}:{port}")
        sites.append(Site(overview, log, server, (host, port), client))
        return sites[-1]

    with (tmp_path / "log").open("w") as stream:
        yield start
        for site in sites:
            await site.client.close()
            await site.server.close()
            site.log.drain(10)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    if chromium.EXECUTABLE is None:
        give_up = pytest.fail if os.environ.get("SHIFTMATCH_TEST_EVERYTHING") else pytest.skip
        give_up("there is no chromium on the PATH")
    expect.set_options(timeout=30_000)
    async with async_playwright() as playwright:
        launched = await playwright.chromium.launch(executable_path=chromium.EXECUTABLE, args=chromium.FLAGS)
        yield launched
        await launched.close()


@pytest_asyncio.fixture(loop_scope="module")
async def page(browser):
    """A tab in real Chromium. An error in a script, or a breach of the page's policy, fails the test."""
    problems = []

    def note(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            problems.append(message.text)

    tab = await browser.new_page(viewport={"width": 1280, "height": 900})
    await tab.add_init_script(_HURRY)  # so that no test waits out the page's beat
    tab.on("pageerror", lambda error: problems.append(error.stack))
    tab.on("dialog", lambda dialog: problems.append(f"a dialog opened: {dialog.message}"))
    tab.on("console", note)
    yield tab
    await tab.close()
    assert not problems
