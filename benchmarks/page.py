"""The slowdown of a transfer while a page is open. The browser runs on the same machine."""

import itertools
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.bench import Bench, heading
from tests.rig import Rig
from tests.web import chromium

_SETTLING_SECONDS = 1.5  # for a tab to finish opening or closing


def run(bench: Bench) -> None:
    """Time a transfer with and without a page, alternating their order."""
    if chromium.EXECUTABLE is None:
        print("\nThe page's cost was not measured: there is no chromium on the PATH.")
        return
    heading("An open page", "file", "seconds alone", "seconds watched", "speed watched, over alone")
    with bench.rig() as rig, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium.EXECUTABLE, args=chromium.FLAGS)
        rig.emulator("--http", "127.0.0.1:0")
        rig.receive()
        _timed_transfer(rig, rig.file(1000, "first"), None)  # gives the page something to show
        file = rig.file(2**20)
        orders = itertools.cycle([(None, browser), (browser, None)])

        def pair() -> tuple[float, float, float]:
            seconds = {viewer: _timed_transfer(rig, file, viewer) for viewer in next(orders)}
            return seconds[None], seconds[browser], seconds[None] / seconds[browser]

        bench.row("1 MiB", pair, [".1f", ".1f", ".2f"])


def _timed_transfer(rig: Rig, file: Path, browser: Browser | None) -> float:
    """Return a transfer's seconds, by the transmitter's clock. With a browser, a page follows it."""
    page = browser.new_page(viewport={"width": 1280, "height": 1200}) if browser else None
    if page:
        page.goto(rig.url)
        page.wait_for_selector("#picture rect")
        earlier = page.inner_text("#subject")
    time.sleep(_SETTLING_SECONDS)
    sender = rig.send(file)
    if sender.wait() != 0:
        raise SystemExit(sender.stderr)
    if page:
        if page.inner_text("#subject") == earlier:
            raise SystemExit("The page never showed the transfer.")
        page.close()
    return float(sender.until()["seconds"])
