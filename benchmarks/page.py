"""What an open page costs a transfer: the same file, sent with and without one, by turns.

    python benchmarks/page.py [--kib 512] [--pairs 5] [--channel bsc:0.1]

The browser shares the machine with the three processes. It needs Chromium and playwright.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.rig import Rig
from tests.web import chromium

SETTLING_SECONDS = 1.5  # for a tab to finish opening or closing


def timed_transfer(rig: Rig, file: Path, browser: Browser | None) -> float:
    """Seconds, by the transmitter's clock. With a browser, a page follows the transfer."""
    page = browser.new_page(viewport={"width": 1280, "height": 1200}) if browser else None
    if page:
        page.goto(rig.url)
        page.wait_for_selector("#picture rect")
        earlier = page.inner_text("#subject")
    time.sleep(SETTLING_SECONDS)
    sender = rig.send(file)
    if sender.wait() != 0:
        sys.exit(sender.stderr)
    if page:
        if page.inner_text("#subject") == earlier:
            sys.exit("The transfer was over before the page showed it: raise --kib.")
        page.close()
    return float(sender.until()["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kib", type=int, default=512)
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--channel", default="bsc:0.1")
    options = parser.parse_args()
    if chromium.EXECUTABLE is None:
        sys.exit("There is no chromium on the PATH.")

    ratios = []
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium.EXECUTABLE, args=chromium.FLAGS)
        rig.emulator("--channel", options.channel, "--http", "127.0.0.1:0")
        rig.receive()
        file = rig.file(1024 * options.kib)
        timed_transfer(rig, file, None)  # to warm up
        for pair in range(options.pairs):
            order = (browser, None) if pair % 2 else (None, browser)
            seconds = {viewer: timed_transfer(rig, file, viewer) for viewer in order}
            ratios.append(seconds[None] / seconds[browser])
            print(f"{seconds[None]:6.2f} s alone, {seconds[browser]:6.2f} s watched", flush=True)
    print(
        f"Speed with a page open, over speed without: {statistics.median(ratios):.3f} "
        f"(median of {len(ratios)} pairs; from {min(ratios):.3f} to {max(ratios):.3f})"
    )


if __name__ == "__main__":
    main()
