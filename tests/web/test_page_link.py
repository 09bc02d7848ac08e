"""The live page's figures for links that lag, slip or die, in Chromium."""

import re

import numpy as np
import pytest
from playwright.async_api import expect

from tests.web.links import link, noisily

pytestmark = pytest.mark.slow


async def figure(page, name):
    value = await page.locator("#figures div", has_text=name).locator(".value").inner_text()
    return float(value.removesuffix("%").replace(",", ""))


def late(lag):
    return lambda x, chance: np.append(chance.integers(2, size=lag), noisily(x, chance))


def slipping(x, chance):
    return np.delete(noisily(x, chance), slice(3000, None, 3000))


@pytest.mark.parametrize(
    ("transmit", "guard", "words"),
    [
        (late(40), 0, "40 symbols late"),
        (late(300), 400, "300 symbols late"),
        (slipping, 0, r"about \d+ slips"),
    ],
    ids=["lag", "guarded lag", "slips"],
)
async def test_a_link_out_of_step_has_figures_that_agree(open_site, make_world, page, transmit, guard, words):
    world = make_world(link(transmit, guard=guard))
    sent, _ = world.carry(world.file(5000))
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#link-faults")).to_contain_text(re.compile(words))
    assert await figure(page, "Symbols corrupted") == pytest.approx(5, abs=0.5)
    assert await figure(page, "Channel uses") == sent.channel_uses
    assert await figure(page, "Rate") < await figure(page, "Memoryless capacity") < 0.74
    flipped = await page.locator("#observed td").nth(1).inner_text()
    assert float(flipped) == pytest.approx(0.05, abs=0.01)
    assert (f"{sent.guard_uses:,} of them guards" in await page.inner_text("#figures")) == bool(guard)


async def test_noise_and_the_time_left_are_withheld_while_outputs_cannot_be_aligned(
    open_site, make_world, page
):
    world = make_world(link(lambda x, chance: chance.integers(2, size=len(x))))
    world.transmitter(world.file(2000)), world.receiver()
    world.run(10)
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#figures")).to_contain_text("Symbols corrupted–")
    await expect(page.locator("#unaligned")).to_be_visible()
    await expect(page.locator("#observed")).to_be_hidden()
    assert await page.locator("#strip tspan").count() and not await page.locator("#strip .hit").count()
    assert "left" not in await page.inner_text("#outcome")
    assert not re.search("null|NaN|undefined", await page.inner_text("main"))


async def test_the_rate_plot_of_a_binary_channel_with_outages_ends_at_one_bit(open_site, make_world, page):
    world = make_world(
        "bsc:0.005", unknown=True, drift_to="bsc:0.5", drift_shape="switch", drift_uses=100_000
    )
    world.carry(world.file(40_000))
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#rates")).to_contain_text("real capacity")
    levels = await page.locator("#rates text.end").all_text_contents()
    assert max(map(float, levels)) == 1

    async def heights(line):
        points = await page.locator(f"#rates polyline.{line}").get_attribute("points")
        return -np.array([float(point.split(",")[1]) for point in points.split()])

    rate, capacity = await heights("rate"), await heights("real:not(.fine)")
    assert np.ptp(await heights("fine")) > 100  # there was an outage
    assert max(rate[1:-1] - capacity) < 0.06 * np.ptp(rate)
