"""Which transfer the live page shows, and how it shows users' text, in Chromium."""

from dataclasses import replace

import pytest
from playwright.async_api import expect

from channel_emulator.watch.overview import RECENT_TRANSFERS
from channel_emulator.watch.recording import Recorder

pytestmark = pytest.mark.slow

_LEFT_EDGES = """(element, words) => words.map((word) => {
  const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  while (walker.nextNode() && !walker.currentNode.data.includes(word));
  const range = new Range(), at = walker.currentNode.data.indexOf(word);
  range.setStart(walker.currentNode, at);
  range.setEnd(walker.currentNode, at + word.length);
  return range.getBoundingClientRect().left;
})"""


async def polls(page, count):
    for _ in range(count):
        await page.wait_for_event("request", lambda request: request.url.endswith("/api/overview"))


@pytest.mark.parametrize("control", ["Pause", "Step forward"])
@pytest.mark.parametrize("has_trees", [False, True])
async def test_a_pause_does_not_hold_a_transfer_that_has_nothing_to_play(
    open_site, carry, page, control, has_trees
):
    site = await open_site()
    recorded = carry().finished(2, "default")
    site.overview.recent.extend(
        [replace(recorded, number=1, recorder=Recorder(), has_trees=has_trees), recorded]
    )
    await page.goto(site.url)
    await page.get_by_role("button", name=control).click()
    await page.get_by_role("button", name="View transfer 1").click()
    await expect(page.locator("#subject")).to_contain_text("Transfer 1")
    site.overview.recent.append(replace(recorded, number=3))
    await page.get_by_label("Follow").check()
    await expect(page.locator("#subject")).to_contain_text("Transfer 3")


async def test_a_transfer_that_left_the_list_plays_on_and_is_not_requested(open_site, carry, page):
    site = await open_site()
    site.overview.recent.append(first := carry(bits=8).finished(1, "default"))
    await page.goto(site.url)
    await page.get_by_role("button", name="View transfer 1").click()
    await expect(page.locator("#picture")).to_contain_text("shift by u")
    site.overview.recent.extend(replace(first, number=2 + i) for i in range(RECENT_TRANSFERS))
    await expect(page.locator("#dropped")).to_be_visible()

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    await page.get_by_role("slider").press("End")
    await page.get_by_role("button", name="Play").click()
    await polls(page, 4)
    assert not [url for url in requests if "/transfers/" in url]
    await expect(page.locator("#position")).to_contain_text("block 0, use")
    await page.get_by_label("Follow").check()
    await expect(page.locator("#subject")).to_contain_text(f"Transfer {RECENT_TRANSFERS + 1}")
    await expect(page.locator("#dropped")).to_be_hidden()


async def test_an_erased_use_is_said_to_change_nothing(open_site, carry, page):
    site = await open_site("bec:0.3")
    site.overview.recent.append((transfer := carry("bec:0.3")).finished(1, "default"))
    await page.goto(site.url)
    await page.get_by_role("button", name="Pause").click()
    await page.get_by_role("button", name="First uses").click()
    assert {y == 2 for y in transfer.outputs[:12]} == {True, False}
    for y in transfer.outputs[:12]:
        words = await page.inner_text("#step-update")
        assert ("nothing changes" in words, "grow" in words) == (y == 2, y != 2)
        await page.get_by_role("button", name="Step forward").click()


@pytest.mark.parametrize("name", ["שלום", "گزارش\u200cها"])
async def test_a_right_to_left_name_leaves_the_numbers_beside_it_in_order(open_site, make_world, page, name):
    world = make_world()
    world.finish(world.transmitter(world.file(123, name), link="קו"), world.receiver(link="קו"))
    site = await open_site(world.overview)
    site.log.emit(**{key: value for key, value in world.log.of("finished")[0].items() if key != "time"})
    await page.goto(site.url)
    await expect(page.locator("#outcome")).to_have_text(f"Finished: {name}, 123 B")
    for place, words in [
        ("#outcome", [name, "123", " B"]),
        ("#transfers", ["קו", name, "123", " B"]),
        ("#log div", ["קו", name, "123", " B"]),
    ]:
        await expect(page.locator(place)).to_contain_text(name)
        edges = await page.locator(place).evaluate(_LEFT_EDGES, words)
        assert edges == sorted(edges), place


async def test_joined_emoji_are_shown_and_direction_overrides_are_escaped(open_site, carry, page):
    site = await open_site()
    site.overview.recent.append(carry().finished(1, "👩\u200d🔬 a\u202eb"))
    await page.goto(site.url)
    await expect(page.locator("#subject")).to_have_text("Transfer 1 on link 👩\u200d🔬 a\\u202eb")
