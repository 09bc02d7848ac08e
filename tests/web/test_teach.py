"""docs/teach.md: its commands run, and its links, code and figures agree with the lesson."""

import json
import re
import shlex
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.async_api import expect

from channel_emulator.command import WEB_PORT
from tests.web.test_lesson_controls import open_lesson, outputs, press
from tests.web.test_lesson_page import at, tab_to

TEXT = (Path(__file__).parents[2] / "docs" / "teach.md").read_text()
fetch = build_opener(ProxyHandler({})).open


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", TEXT, re.M | re.S)


@pytest.mark.slow
def test_the_walk_through_works_as_typed(rig, capsys):
    emulator, demo = (shlex.split(block.removeprefix("shiftmatch ")) for block in blocks("sh"))
    free_ports = "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--log-format", "json"
    url = rig.run(*emulator, *free_ports).until("listening")["url"]

    def lesson(query):
        with fetch(f"{url}lesson?{query}") as page, fetch(f"{url}api/lesson?{query}") as answer:
            assert b"lesson.js" in page.read()
            return json.load(answer)

    queries = re.findall(rf"\(http://127\.0\.0\.1:{WEB_PORT}/lesson\?(.*?)\)", TEXT)
    straddling, damaged, repaired = map(lesson, queries)
    assert queries[0].endswith("step=shift")  # the question is asked before Send shows its answer
    assert len(straddling["next"]["candidates"]) == 2
    assert f"from 0.125 to {straddling['probabilities'][5]:.3f}" in TEXT
    assert f"falls to {damaged['probabilities'][5]:.3f}" in TEXT and damaged["estimate"] != 5
    assert f"reaches {repaired['probabilities'][5]:.3f}" in TEXT
    assert [use["probability"] >= 1 - repaired["doubt"] for use in repaired["history"][-2:]] == [False, True]

    outputs = [str(y) for y in repaired["state"]["outputs"]]
    noise = [str(lesson(f"outputs={','.join(outputs[:i])}")["next"]["noise"]) for i in range(len(outputs))]
    assert [use for use in range(1, len(outputs) + 1) if noise[use - 1] != outputs[use - 1]] == [3, 4]

    exec(*blocks("python"), {})
    assert capsys.readouterr().out.splitlines() == [
        f"use {i}: sent {use['x']}, received {use['y']}, message 5 has {use['probability']:.3f}"
        for i, use in enumerate(repaired["history"], 1)
    ]

    for bits, uses in [(3, 9), (6, 18)]:
        odds = lesson(f"bits={bits}&outputs={','.join('0' * uses)}")["odds"]
        repeated, fixed, stopping = (odds[name]["text"] for name in ("repetition", "feedback", "stopping"))
        assert (
            f"| {bits} bits in {uses} uses | {repeated} | {fixed} "
            f"| fails {stopping}, in {odds['stopping']['mean_uses_text']} uses on average |"
        ) in TEXT

    staying = rig.run(*demo)
    try:
        staying.says("Ctrl-C")
        assert "verified" in staying.stdout
        with fetch(re.search(r"stays at (\S+)", staying.stderr)[1]) as page:
            assert b"One channel use" in page.read()
    finally:
        staying.popen.terminate()  # so that it ends its own three processes
        staying.wait()


@pytest.mark.slow
async def test_the_walk_through_is_played_by_keyboard_alone(open_site, page):
    await open_lesson(page, await open_site())
    await press(page, *["ArrowRight"] * 3)
    await expect(page.locator("#step-update")).to_contain_text("grows from 0.125 to 0.225")
    await press(page, "ArrowRight")
    await at(page, 2, "Shift")
    await press(page, "ArrowRight")
    await expect(page.locator("#step-send")).to_contain_text("lies over 2 regions")
    await press(page, "ArrowRight")

    for use, key in enumerate(re.search(r"keys \*\*(\d)\*\*, then \*\*(\d)\*\*", TEXT).groups(), 3):
        await press(page, "ArrowRight", "ArrowRight")
        await at(page, use, "Send")
        await expect(page.locator("#choices .corrupted kbd")).to_have_text(key)
        await press(page, key)
    await expect(page.locator("#step-update")).to_contain_text("to 0.108")
    await press(page, *"w" * 6)
    await expect(page.locator("#verdict")).to_have_text("Decoded as 5, rightly.")
    assert f"outputs={outputs(page)})" in TEXT

    for spec in re.findall(r"\*\*Channel\*\* `(.+?)`", TEXT):
        await tab_to(page, "[name=channel]")
        await page.keyboard.type(spec)
        await press(page, "Enter", "w")
        await expect(page).to_have_url(re.compile(f"channel={spec}&.*step=update"))
    for scheme in ["whole-message", "uniform-v", "posterior-matching"]:
        await tab_to(page, "[name=scheme]")
        await press(page, "ArrowDown", "ArrowRight", "w")
        await expect(page).to_have_url(re.compile(f"scheme={scheme}&.*step=update"))
