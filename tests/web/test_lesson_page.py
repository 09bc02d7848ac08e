"""The lesson in real Chromium."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.async_api import expect

from shiftmatch import Channel, Decoder, Encoder
from tests.web.drawings import clashes, label_height


async def tab_to(page, selector):
    """Reach a control with the Tab key alone."""
    control = await page.locator(selector).element_handle()
    ahead = await control.evaluate("it => !!(document.activeElement.compareDocumentPosition(it) & 4)")
    for _ in range(20):
        if await control.evaluate("it => it === document.activeElement"):
            return
        await page.keyboard.press("Tab" if ahead else "Shift+Tab")
    pytest.fail(f"the keyboard cannot reach {selector}")


async def at(page, use, step):
    await expect(page.locator("#position")).to_have_text(f"Use {use}")
    await expect(page.locator("#steps [aria-current] h3")).to_have_text(step)


async def shows_the_belief_of(page, decoder):
    expected = [decoder.probability(message) for message in range(8)]
    await expect(page.locator("#messages b")).to_have_text([str(message) for message in range(8)])
    shown = await page.eval_on_selector_all(
        "#messages data", "all => all.map(it => [it.value, it.innerText])"
    )
    assert [float(value) for value, _ in shown] == expected
    written = [float(text.replace("−", "-").lstrip(">")) for _, text in shown]
    assert written == pytest.approx(expected, abs=0.001 if max(expected) > 0.999 else 0.00051)


@pytest.mark.slow
async def test_a_message_survives_two_forced_errors_by_keyboard_alone(open_site, page):
    site = await open_site("bec:0.3", key="sesame")
    await page.goto(f"{site.url}lesson?key=sesame&bits=5")
    await expect(page.locator("#messages li")).to_have_count(32)
    await tab_to(page, "[name=channel]")
    await page.keyboard.type("bsc:0.1")
    for setting, typed in [("bits", "3"), ("message", "6")]:
        await tab_to(page, f"[name={setting}]")
        await page.keyboard.type(typed)
        await expect(page).to_have_url(re.compile(f"{setting}={typed}&"))
    await expect(page.locator("#picture")).to_contain_text("message 6")

    channel, seed = Channel.parse("bsc:0.1"), int(parse_qs(urlsplit(page.url).query)["seed"][0])
    encoder, decoder = Encoder(channel, 3, 6, seed), Decoder(channel, 3, seed)
    await tab_to(page, "#next")
    for use in range(1, 41):
        await page.keyboard.press("Enter")
        await at(page, use, "Shift")
        await page.keyboard.press("ArrowRight")
        await at(page, use, "Send")
        x = encoder.send()
        await expect(page.locator("#picture")).to_contain_text(f"sent x = {x}")
        address, board = page.url, await page.inner_html("#board")

        if use <= 2:
            await tab_to(page, "#choices .corrupted")
        await page.keyboard.press("Space")
        await at(page, use, "Update")
        y = int(parse_qs(urlsplit(page.url).query)["outputs"][0].split(",")[-1])
        assert y != x or use > 2

        if use == 2:
            later_address, later_board = page.url, await page.inner_html("#board")
            await tab_to(page, "#undo")
            await page.keyboard.press("Enter")
            await at(page, use, "Send")
            assert (page.url, await page.inner_html("#board")) == (address, board)
            await shows_the_belief_of(page, decoder)
            await page.go_back()
            await at(page, use, "Update")
            await page.reload()
            await at(page, use, "Update")
            assert page.url == later_address
            assert sorted(await page.inner_html("#board")) == sorted(later_board)  # attributes in any order
            await expect(page.locator("#verdict")).not_to_contain_text("right")
            await tab_to(page, "#next")

        encoder.feedback(y)
        decoder.receive(y)
        await shows_the_belief_of(page, decoder)
        if decoder.probability(6) >= 0.99:
            break
    await expect(page.locator("#step-update")).to_contain_text(f"to {decoder.probability(6):.3f}.")
    await expect(page.locator("#verdict")).to_have_text("Decoded as 6, rightly.")
    await expect(page.locator("#odds-title")).to_have_text(f"How often {use} uses fail")
    assert await page.locator("#history .corrupted").count() >= 2


async def test_gains_baselines_and_mistakes(open_site, page):
    site = await open_site()
    await page.goto(f"{site.url}lesson?outputs=0&step=shift")  # where docs/teach.md asks the class
    await at(page, 2, "Shift")
    await expect(page.locator("#with-feedback dd")).to_have_text("77 ± 1%")
    await expect(page.locator("#odds-note")).to_contain_text("Too close to tell apart")
    assert "sent x" not in await page.inner_text("#scheme") and not await page.locator("#gains").count()
    await page.keyboard.press("ArrowRight")
    await expect(page.locator("#gains tbody tr")).to_have_count(2)
    await expect(page.locator("#gains tbody tr").first).to_have_class("sent")
    for _ in range(3):  # in a hurry
        await page.get_by_role("button", name="Whole use").click()
    await at(page, 4, "Update")
    await expect(page.locator("#repetition dd")).to_have_text("27.1%")

    await page.get_by_label("Scheme").select_option("posterior-matching")
    await expect(page.locator("#position")).to_have_text("Ready")
    await page.get_by_role("button", name="Shift").click()
    await expect(page.locator("#picture")).to_contain_text("no shift")

    address = page.url
    await page.get_by_label("Channel", exact=True).fill("bsc:<b>")
    await page.keyboard.press("Enter")
    await expect(page.get_by_role("alert")).to_contain_text("must be a probability from 0 to 1, not '<b>'")
    assert page.url == address

    await page.goto(f"{site.url}lesson?bits=9")
    await expect(page.get_by_role("alert")).to_contain_text("bits must be from 1 to 6")
    await page.get_by_role("link", name="Start afresh").click()
    await expect(page.locator("#messages li")).to_have_count(8)

    await site.server.close()
    await page.get_by_role("button", name="Whole use").click()
    await expect(page.get_by_role("alert")).to_contain_text("unreachable")
    await open_site(port=site.address[1])
    await page.get_by_role("button", name="Whole use").click()
    await at(page, 1, "Update")


@pytest.mark.slow
async def test_the_lesson_fits_a_phone_and_grows_for_a_hall(open_site, page, labelled):
    site = await open_site(labelled)
    heights = []
    for width, height, query in [(380, 700, "bits=6"), (380, 700, "channel=bec:0.3"), (1920, 1080, "bits=4")]:
        await page.set_viewport_size({"width": width, "height": height})
        await page.goto(f"{site.url}lesson?{query}")
        await expect(page.locator("#position")).to_have_text("Ready")
        for use in range(1, 4):
            for step in ["Shift", "Send", "Update"]:
                await page.keyboard.press("ArrowRight")
                await at(page, use, step)
                assert await clashes(page) == []
        heights.append(await label_height(page))
    assert heights[-1] > 1.6 * heights[0]
    assert await page.evaluate("document.documentElement.scrollHeight") <= 1080

    await page.keyboard.press("ArrowLeft")
    await expect(page.locator("#choices b").first).to_have_text("<i>x</i>")
    await page.get_by_label("Bits").select_option("2")  # the emulator's own channel stays chosen
    await expect(page.locator("#messages li")).to_have_count(4)
