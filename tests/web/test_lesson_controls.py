"""The lesson's keys, settings and address, in Chromium."""

import asyncio
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.async_api import expect

from shiftmatch import Channel
from tests.web.test_lesson_page import at, tab_to

pytestmark = pytest.mark.slow


def outputs(page):
    return parse_qs(urlsplit(page.url).query).get("outputs", [""])[0]


async def open_lesson(page, site, query=""):
    await page.goto(f"{site.url}lesson?{query}")
    await expect(page.locator("#board")).to_be_visible()


async def press(page, *keys):
    for key in keys:
        await page.keyboard.press(key)


class Gate:
    """Holds the page's requests for lessons until `open` is called."""

    def __init__(self):
        self._opened, self.reached = asyncio.Event(), asyncio.Event()
        self.open = self._opened.set

    async def hold(self, route):
        self.reached.set()
        await self._opened.wait()
        await route.continue_()


@pytest.mark.parametrize(("setting", "value"), [("bits", "4"), ("message", "6"), ("scheme", "uniform-v")])
async def test_the_arrows_step_the_lesson_after_a_choice_from_a_list(open_site, page, setting, value):
    await open_lesson(page, await open_site())
    field = page.locator(f"[name={setting}]")
    await tab_to(page, f"[name={setting}]")
    await field.select_option(value)
    await expect(field).to_be_focused()  # so that ↓ can go on to the next value
    await press(page, "ArrowRight", "ArrowRight", "1")
    await at(page, 1, "Update")
    await field.focus()
    await press(page, "ArrowLeft")
    await at(page, 1, "Send")
    await expect(field).to_have_value(value)
    assert f"{setting}={value}&" in page.url


async def test_w_chooses_a_scheme_by_its_initial_and_then_plays_a_whole_use(open_site, page):
    await open_lesson(page, await open_site())
    await tab_to(page, "[name=scheme]")
    await press(page, "w")
    await expect(page).to_have_url(re.compile("scheme=whole-message"))
    await press(page, "ArrowDown", "w")
    await at(page, 1, "Update")
    assert "scheme=uniform-v" in page.url


async def test_every_key_works_after_a_choice_with_the_mouse(open_site, page):
    await open_lesson(page, await open_site())
    await page.locator("#position").click()
    await page.get_by_label("Scheme").focus()
    await page.get_by_label("Scheme").select_option("uniform-v")
    await press(page, "w")
    await at(page, 1, "Update")
    assert "scheme=uniform-v" in page.url


@pytest.mark.parametrize(("setting", "text"), [("channel", "z:0.5"), ("channel", "bsc:0.1"), ("seed", "7")])
async def test_the_arrows_step_the_lesson_after_enter_in_a_field(open_site, page, setting, text):
    await open_lesson(page, await open_site())
    await tab_to(page, f"[name={setting}]")
    await page.keyboard.type(text)
    await press(page, "ArrowLeft", "ArrowRight")  # these only move the caret
    await press(page, "Enter", "ArrowRight")
    await at(page, 1, "Shift")
    assert f"{setting}={text}&" in page.url


async def test_outputs_and_whole_uses_have_keys(open_site, page):
    await open_lesson(page, await open_site("bec:0.3"))
    await press(page, "ArrowRight", "ArrowRight")
    await expect(page.locator("#choices kbd")).to_have_text(["0", "2"])  # the erasure's label is no number
    await press(page, "1", "2", "w", "Shift+ArrowRight")  # the input is 0, so 1 is not on offer
    await at(page, 3, "Update")
    assert outputs(page).startswith("2,")
    await press(page, "2", "ArrowRight", "ArrowRight")  # an output can be chosen only at Send
    await at(page, 4, "Send")
    await press(page, "ArrowDown", "ArrowDown", "Enter")
    await at(page, 4, "Update")
    assert outputs(page).endswith(",2")


@pytest.mark.parametrize(
    ("keys", "y"), [("1 7", "17"), ("1 Enter", "1"), ("7", "7"), ("ArrowUp Enter", "19")]
)
async def test_any_of_many_outputs_takes_two_keys(open_site, page, keys, y):
    await open_lesson(page, await open_site("qsc:20:0.3"), "step=send")
    await press(page, *keys.split())
    await at(page, 1, "Update")
    assert outputs(page) == y


async def test_a_second_back_before_the_first_is_answered_keeps_the_history(open_site, page):
    await open_lesson(page, await open_site())
    addresses = []
    for use in range(1, 5):
        await press(page, "w")
        await at(page, use, "Update")
        addresses.append(page.url)
    await page.route("**/api/lesson*", (gate := Gate()).hold)
    await page.go_back()
    await gate.reached.wait()
    await page.go_back()
    gate.open()
    await at(page, 2, "Update")
    for use in (3, 4):
        await page.go_forward()
        await at(page, use, "Update")
        assert page.url == addresses[use - 1]
    for use in (3, 2, 1):
        await page.go_back()
        await at(page, use, "Update")
        assert page.url == addresses[use - 1]

    await page.route("**/api/lesson*", (gate := Gate()).hold)
    await page.go_forward()
    await gate.reached.wait()
    await page.go_forward()
    gate.open()
    await at(page, 3, "Update")
    assert page.url == addresses[2]


async def test_back_cancels_a_move_that_is_not_yet_answered(open_site, page):
    await open_lesson(page, await open_site())
    await press(page, "w", "w")
    await at(page, 2, "Update")
    await page.route("**/api/lesson*", (gate := Gate()).hold)
    await press(page, "w", "w")
    await gate.reached.wait()
    await page.go_back()
    gate.open()
    await at(page, 1, "Update")
    await page.go_forward()
    await at(page, 2, "Update")


@pytest.mark.parametrize(
    ("setting", "refused", "kept"), [("channel", "bec:3", "bsc:0.1"), ("seed", "9999999999", "25")]
)
async def test_a_refused_setting_never_names_the_lesson_that_plays_on(
    open_site, page, setting, refused, kept
):
    await open_lesson(page, await open_site(), "outputs=0")
    field = page.locator(f"[name={setting}]")
    await field.fill(refused)
    await press(page, "Enter")
    await expect(page.get_by_role("alert")).to_contain_text(refused)
    await expect(field).to_have_value(kept)
    await press(page, "ArrowRight")
    await at(page, 2, "Shift")
    await expect(field).to_have_value(kept)


@pytest.mark.parametrize("step", ["PageDown", "click"])
async def test_a_refusal_outlasts_the_step_that_submitted_the_setting(open_site, page, step):
    await open_lesson(page, await open_site(), "outputs=0")
    await page.locator("[name=channel]").fill("bec:3")
    await page.route("**/api/lesson*", (gate := Gate()).hold)
    await (page.locator("#next").click() if step == "click" else press(page, step))
    gate.open()
    await at(page, 2, "Shift")
    await expect(page.get_by_role("alert")).to_contain_text(re.compile("bec:3.*settings are unchanged"))
    await page.get_by_label("Bits").select_option("4")
    await expect(page.get_by_role("alert")).to_be_hidden()


async def test_correcting_a_refused_address_keeps_its_other_settings(open_site, page):
    await page.goto(f"{(await open_site()).url}lesson?channel=bec:3&bits=4")
    await expect(page.get_by_role("alert")).to_contain_text("bec:3")
    await page.locator("[name=channel]").fill("bec:0.3")
    await press(page, "Enter")
    await expect(page.locator("#next")).to_be_focused()
    assert "channel=bec:0.3&bits=4&message=5&scheme=max-gain&seed=25&" in page.url
    await expect(page.get_by_role("alert")).to_be_hidden()


async def test_the_keys_work_after_stepping_the_seed_and_after_a_click_on_the_table(open_site, page):
    await open_lesson(page, await open_site())
    await tab_to(page, "[name=seed]")
    await press(page, "ArrowUp", "ArrowUp", "ArrowRight", "w")
    await at(page, 1, "Update")
    assert "seed=27&" in page.url
    await page.locator("#history-scroll").click()
    await press(page, "ArrowRight")
    await at(page, 2, "Shift")


async def test_the_address_of_a_matrix_file_plays_only_on_that_matrix(open_site, page):
    matrix = [[0.8, 0.2], [0.3, 0.7]]
    await open_lesson(page, await open_site(Channel(matrix)))
    await press(page, "w")
    await at(page, 1, "Update")
    query, belief = urlsplit(page.url).query, await page.inner_text("#messages")

    await open_lesson(page, await open_site(Channel(matrix)), query)
    assert await page.inner_text("#messages") == belief
    await expect(page.get_by_role("alert")).to_be_hidden()

    for other in ["bsc:0.1", Channel([[0.8, 0.2], [0.2, 0.8]])]:
        site = await open_site(other)
        await page.goto(f"{site.url}lesson?{query}")
        await expect(page.get_by_role("alert")).to_contain_text("has another matrix")
        await expect(page.locator("#board")).to_be_hidden()
        await open_lesson(page, site, re.sub(r"matrix=\w+&", "", query))  # as release 0.3 wrote it
        await expect(page.get_by_role("alert")).to_contain_text("does not say which")
