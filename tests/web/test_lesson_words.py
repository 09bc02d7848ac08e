"""The truth of the lesson's words, marks and numbers, in Chromium."""

import re

import numpy as np
import pytest
from playwright.async_api import expect

from shiftmatch import Channel
from tests.web.drawings import clashes
from tests.web.test_lesson import acted
from tests.web.test_lesson_controls import open_lesson, press
from tests.web.test_lesson_page import at

pytestmark = pytest.mark.slow


def labelled_as(labels):
    kind = type("Named", (Channel,), {"input_labels": tuple(labels), "output_labels": tuple(labels)})
    return kind(0.7 * np.eye(len(labels)) + 0.3 / len(labels))


async def test_only_a_changed_symbol_is_red_on_a_typewriter(open_site, page):
    await open_lesson(page, await open_site("typewriter:5"))
    await press(page, *"w" * 12)
    await at(page, 12, "Update")
    cells = await page.eval_on_selector_all(
        "#history tr:nth-child(2) td", "all => all.map(it => [it.innerText.split(' → '), it.className])"
    )
    assert {(x == y, style) for (x, y), style in cells} == {(True, ""), (False, "corrupted")}


@pytest.mark.parametrize(
    "labels",
    [
        ["Transmit 0", "Transmit 1"],
        ["the left-hand antenna of the mast", "the left-most antenna of the mast"],
        ["Transmitter_level_10", "Transmitter_level_20", "Transmitter_level_11"],
    ],
)
async def test_long_labels_stay_distinct_on_both_pages(open_site, carry, page, labels):
    async def distinct(selector):
        await expect(page.locator(selector)).to_have_count(len(labels))
        assert len(set(await page.locator(selector).all_text_contents())) == len(labels)

    site = await open_site(channel := labelled_as(labels))
    await open_lesson(page, site, "bits=1&message=0&step=send")
    await distinct("#choices b")
    gains = await page.locator("#gains td:first-child").all_text_contents()
    assert len(set(gains)) == len(gains) > 1
    assert await clashes(page) == []

    site.overview.recent.append(carry(channel).finished(1, "default"))
    await page.goto(site.url)
    await distinct("#observed th[scope=row]")
    await distinct("#observed th[scope=col]")
    assert len(set(await page.locator("#strip tspan").all_text_contents()) - {"×"}) == len(labels)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("scheme=uniform-v&outputs=0,0,0", "Nothing was corrupted, but part of the message lay over another"),
        ("outputs=0,0,0,1", "has seen the damage"),
        ("channel=bec:0.3&outputs=2", "An erasure fits every input equally"),
    ],
)
async def test_damage_is_named_only_after_a_corrupted_symbol(open_site, page, query, words):
    await open_lesson(page, await open_site(), query)
    await expect(page.locator("#step-update")).to_contain_text(words)
    assert ("damage" in await page.inner_text("#step-update")) == ("damage" in words)


async def test_the_whole_message_scheme_rounds_its_cuts_and_then_confirms(open_site, page):
    await open_lesson(page, await open_site())
    await page.get_by_label("Scheme").select_option("whole-message")
    await press(page, "w", "ArrowRight", "ArrowRight")
    await at(page, 2, "Send")
    await expect(page.locator("#step-send")).to_contain_text("no message is split")
    await expect(page.locator("#step-send")).to_contain_text("our variant")
    assert await page.locator("#picture .moved").count() and not await page.locator("#gains").count()

    site = await open_site()
    for leads, words in [
        (lambda p: p[5] > 0.6, "It is, so"),
        (lambda p: max(p) > 0.6 > p[5], "It is not, so"),
    ]:
        await open_lesson(page, site, first_outputs("bsc:0.1", leads, scheme="whole-message") + "&step=send")
        await expect(page.locator("#step-send")).to_contain_text("Input 0 means yes, and 1 means no")
        await expect(page.locator("#step-send")).to_contain_text(words)
        await expect(page.locator("#picture")).to_contain_text(f"sent x = {int('not' in words)}")
        await press(page, "ArrowRight")
        await expect(page.locator("#picture")).to_contain_text("shift back")
        assert await clashes(page) == []


def first_outputs(spec, condition, scheme="max-gain"):
    """Return the query of the first lesson whose masses meet a condition."""
    for seed in range(200):
        outputs = []
        while len(outputs) < 40:
            shown = acted(spec, outputs, seed=seed, scheme=scheme)
            if condition(shown["probabilities"]):
                return f"channel={spec}&scheme={scheme}&seed={seed}&outputs={','.join(map(str, outputs))}"
            outputs.append(shown["next"]["noise"])
    pytest.fail("no lesson meets the condition")


@pytest.mark.parametrize(
    ("spec", "condition", "text", "verdict"),
    [
        ("bsc:0.1", lambda p: p[5] == 1 and np.count_nonzero(p) > 1, r">0\.999", "Decoded"),
        ("bsc:0.1", lambda p: 0.9895 < p[5] < 0.99, r"0\.989\d", "Best guess"),
        ("bec:0.3", lambda p: np.count_nonzero(p) == 1, "1", "Decoded"),
    ],
    ids=["rounds to 1", "rounds to the threshold", "certain"],
)
async def test_rounding_never_overstates_a_mass(open_site, page, spec, condition, text, verdict):
    await open_lesson(page, await open_site(), first_outputs(spec, condition))
    await expect(page.locator("#verdict")).to_contain_text(verdict)
    for place in ["#messages .ours data", "#history tr:last-child td", "#step-update b"]:
        await expect(page.locator(place).last).to_have_text(re.compile(f"^{text}$"))
    await expect(page.locator("#picture .marked", has_text=re.compile(f"^5: {text}$")).first).to_be_visible()
