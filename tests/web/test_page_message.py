"""A single message on the live page, in Chromium, and in the metrics."""

import re

import pytest
from playwright.async_api import expect

from channel_emulator.web import metrics
from tests.web.drawings import clashes

NONSENSE = "null|NaN|undefined|name and hash|lane"


@pytest.mark.slow
async def test_a_message_is_shown_while_it_is_sent_and_when_it_is_decoded(open_site, make_world, page):
    world = make_world("bsc:0.11", delay=0.1)
    parties = world.messenger("<b>Hi", block_length=160), world.receiver()
    world.run(8)
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome")).to_have_text('Sending "<b>Hi"')
    assert not re.search(NONSENSE, await page.inner_text("main"))

    sent, _ = world.finish(*parties)
    assert sent.correct
    await expect(page.locator("#outcome")).to_have_text('Decoded correctly: "<b>Hi"')
    for figure in ["One block40 bits", "Channel uses160", "Rate0.2500"]:
        await expect(page.locator("#figures")).to_contain_text(figure)
    await expect(page.locator("#transfers")).to_contain_text('decoded correctlythe message "<b>Hi"160')
    await expect(page.locator("#position")).to_contain_text("of 160")
    assert not re.search(NONSENSE, await page.inner_text("main"))


@pytest.mark.slow
async def test_a_wrong_message_is_shown_beside_the_true_one_with_no_share_of_capacity(
    open_site, make_world, page
):
    world = make_world("bsc:0.11")
    sent, _ = world.tell("Hello\n", block_length=20)
    assert not sent.correct
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome")).to_contain_text(
        re.compile(r'wrongly: ".+"; the message was "Hello\\n"')
    )
    await expect(page.locator("#outcome")).to_have_class("failed")
    await expect(page.locator("#transfers .failed")).to_contain_text("decoded wrongly")
    await expect(page.locator("#transfers .number").nth(1)).to_have_text("–")
    await expect(page.locator("#totals")).to_contain_text("1 message decoded wrongly")
    await expect(page.locator("#figures")).to_contain_text("Rate attempted2.4000")
    await expect(page.locator("#climb")).to_contain_text("20 uses")
    await page.get_by_role("slider").press("Home")
    await expect(page.locator("#step-send")).to_contain_text("was wrongly decoded")


@pytest.mark.slow
async def test_a_long_wrong_message_is_quoted_where_it_first_differs(open_site, make_world, page):
    world = make_world("bsc:0")
    world.tell("a" * 200, block_length=1200)
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome")).to_contain_text("differs")
    decoded, sent = re.findall(r'\.\.\."(.+?)"\.\.\.', await page.inner_text("#outcome"))
    assert set(sent) == {"a"} < set(decoded)


@pytest.mark.slow
async def test_a_message_that_breaks_off_has_no_result(open_site, make_world, page):
    world = make_world(delay=0.1)
    transmitter, _ = world.messenger("Hello"), world.receiver()
    world.run(3)
    transmitter.kill()
    world.run(1)
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome")).to_contain_text("Failed, with nothing decoded")
    await expect(page.locator("#figures")).to_contain_text("Rate–")
    assert not re.search(NONSENSE, await page.inner_text("main"))


@pytest.mark.slow
async def test_a_message_that_is_given_up_has_no_result(open_site, make_world, page):
    world = make_world("bec:0.999", assume="bec:0.1")
    world.tell("Hello")
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome")).to_contain_text(re.compile("nothing decoded: .* not sure"))
    await expect(page.locator("#figures")).to_contain_text("Rate–")
    assert not re.search(NONSENSE, await page.inner_text("main"))


@pytest.mark.slow
async def test_the_list_agrees_with_the_headline_of_a_running_transfer(open_site, make_world, page):
    world = make_world(delay=0.1)
    world.messenger("Hello" * 100), world.receiver()
    world.run(2)

    async def later(route):
        world.run(1)
        await route.continue_()

    await page.route("**/api/transfers/1", later)
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome")).to_contain_text("Sending")
    text = await page.text_content("main")
    uses = re.search(r"Channel uses(\d+)", text)[1]
    assert f", {uses} uses in all" in text and f'"...{uses}–' in text
    await page.unroute_all(behavior="wait")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "said", "unsaid"),
    [
        (
            "whole-message",
            ["cuts move", "confirms it", "hindsight"],
            "information gain|pseudo|nothing changes",
        ),
        ("posterior-matching", ["no shift"], "information gain|random u"),
        ("uniform-v", ["random point"], "information gain"),
    ],
)
async def test_each_scheme_is_explained_as_itself(open_site, make_world, page, scheme, said, unsaid):
    world = make_world()
    world.tell("Hello", scheme=scheme, epsilon=1e-9)
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#figures")).to_contain_text(f"{scheme} scheme")
    await page.get_by_role("slider").press("Home")
    words = ""
    for _ in range(int(await page.get_by_role("slider").get_attribute("max")) + 1):
        words += await page.inner_text("#steps")
        assert await clashes(page) == []
        send, update = [
            await page.locator(place).bounding_box() for place in ("#step-send", "#steps li:last-child")
        ]
        assert send["y"] + send["height"] <= update["y"]
        await page.keyboard.press("ArrowRight")
    assert all(each in words for each in said) and not re.search(f"{unsaid}|{NONSENSE}", words)


@pytest.mark.slow
async def test_a_right_to_left_message_is_isolated_whole(open_site, make_world, page):
    world = make_world()
    world.tell(text := "שלום, 5 עולמות")
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome bdi")).to_have_text([text])
    await expect(page.locator("#outcome")).to_have_text(f'Decoded correctly: "{text}"')


def test_the_metrics_count_messages_by_their_outcome(make_world):
    world = make_world()
    assert [world.tell("Hello", block_length=n)[0].correct for n in (200, 10, 10)] == [True, False, False]
    value = metrics.registry(world.overview).get_sample_value
    assert [value("shiftmatch_messages_total", {"outcome": each}) for each in ("correct", "wrong")] == [1, 2]
    assert value("shiftmatch_channel_uses_total") == 220
