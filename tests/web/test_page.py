"""The page in real Chromium, against a web port in this process."""

import re

from playwright.async_api import expect

from channel_emulator.watch.overview import Occupancy


async def test_the_page_starts_empty_notices_a_lost_emulator_and_recovers(open_site, carry, page):
    site = await open_site(key="sesame")
    site.overview.links["early"] = Occupancy(transmitters=0, receivers=1, transfer=None)
    site.log.emit("warning", reason="from the first emulator")
    await page.goto(f"http://127.0.0.1:{site.address[1]}/?key=sesame")
    await expect(page.locator("#empty")).to_be_visible()
    await expect(page.locator("#links")).to_contain_text("1 receiver waiting for a transmitter")
    await expect(page.locator("#log")).to_contain_text("from the first emulator")

    await site.server.close()
    await expect(page.locator("#status")).to_contain_text("unreachable")
    site = await open_site(key="another", port=site.address[1])
    await expect(page.locator("#status")).to_contain_text("key was refused")

    await site.server.close()
    site = await open_site("bec:0.3", key="sesame", port=site.address[1])
    site.overview.recent.append(carry("bec:0.3").sighting(1, "default"))
    site.log.emit("warning", reason="from the last emulator")
    await expect(page.locator("#status")).to_contain_text("Live")
    await expect(page.locator("#nominal td")).to_have_text(
        ["0.700", "0.000", "0.300", "0.000", "0.700", "0.300"]
    )
    await expect(page.locator("#log div")).to_contain_text(["from the last emulator"])
    await expect(page.locator("#log div")).to_have_count(1)
    await expect(page.locator("#empty")).to_be_hidden()


async def test_a_narrow_page_fits_and_works_by_keyboard(open_site, carry, page):
    site = await open_site("qsc:16:0.1")
    older, newer = carry("qsc:16:0.1", 64), carry("qsc:16:0.1", 512)
    site.overview.recent.extend([older.sighting(1, "older"), newer.sighting(2, "w" * 200)])
    await page.set_viewport_size({"width": 360, "height": 700})
    await page.goto(f"http://127.0.0.1:{site.address[1]}/")
    await expect(page.locator("#gained")).to_contain_text("of 512 bits")
    await expect(page.locator("#observed canvas")).to_be_visible()
    assert await page.evaluate("document.documentElement.scrollWidth") <= 360

    await page.get_by_role("button", name="View transfer 1").press("Enter")
    await expect(page.locator("#gained")).to_contain_text("of 64 bits")
    await page.get_by_role("slider").press("End")
    await expect(page.locator("#gained")).to_have_text("64.0 of 64 bits")
    await expect(page.locator("#step-update")).to_contain_text("is decoded")
    await page.keyboard.press("Home")
    await page.keyboard.press("ArrowRight")
    await expect(page.locator("#position")).to_have_text(f"block 0, use 2 of {len(older.outputs)}")
    await expect(page.locator("#picture")).to_contain_text(f"sent x = {older.inputs[1]}")
    await expect(page.locator("#picture")).to_contain_text(f"received y = {older.outputs[1]}")

    await page.keyboard.press("End")
    await page.get_by_role("button", name="Play").press("Space")
    await expect(page.locator("#position")).to_contain_text(re.compile(r"use \d of"))  # it starts again
