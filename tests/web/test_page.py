"""The page in real Chromium, against a web port in this process."""

import re
from dataclasses import replace

import pytest
from playwright.async_api import expect

from channel_emulator.watch.overview import Occupancy
from common.text import size
from tests.link.scenes import QUICK, break_at
from tests.web.drawings import clashes, label_height
from tests.web.links import link, softly


@pytest.mark.slow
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
    site.overview.recent.append(carry("bec:0.3").finished(1, "default"))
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
    site.overview.recent.extend([older.finished(1, "older"), newer.finished(2, "w" * 200)])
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


@pytest.mark.slow
async def test_the_empty_page_gives_commands_that_reach_this_emulator_and_hides_the_key(open_site, page):
    listening = {"address": "0.0.0.0:4321", "http": "0.0.0.0:1", "url": "http://localhost:1/?key=sesame"}
    site = await open_site(key="sesame", listening=listening)
    await page.goto(f"{site.url}?key=sesame")
    route = "--emulator 127.0.0.1:4321 --token-file TOKEN_FILE"
    await expect(page.locator("#commands")).to_have_text(
        f"shiftmatch receive {route} --out inbox\nshiftmatch send {route} FILE"
    )
    await expect(page.locator("#log")).to_contain_text("watch at http://localhost:1/")
    assert "sesame" not in await page.inner_text("body")

    await page.get_by_role("link", name="Play the lesson").click()
    await expect(page.locator("#messages li")).to_have_count(8)
    await page.get_by_role("link", name="Live page").click()
    await expect(page.locator("#status")).to_contain_text("Live")


@pytest.mark.slow
async def test_each_capacity_is_named_and_a_failed_transfer_has_no_share_of_it(open_site, carry, page):
    site = await open_site("bsc:0", assume="bsc:0.11")  # 1 bit, and 0.5001
    done, failed = (carry("bsc:0.11", 64).finished(number, "default") for number in (1, 2))
    done.statistics = replace(done.statistics, rate=0.4, efficiency=0.4)
    failed.statistics, failed.state = replace(done.statistics, rate=1.184, efficiency=1.184), "failed"
    site.overview.recent.extend([done, failed])
    await page.goto(site.url)
    await expect(page.locator("#channel")).to_contain_text(
        "real capacity 1.000 bits/use · the ends assume a channel of capacity 0.5001"
    )
    await expect(page.locator("#climb")).to_contain_text("assumed capacity, 0.500")
    await expect(page.locator("#figures")).to_contain_text("no file was delivered")
    assert not re.search(r"118|1\.184", await page.inner_text("main"))

    await page.get_by_role("button", name="View transfer 1").click()
    await expect(page.locator("#figures")).to_contain_text("Of real capacity40.00%")
    await expect(page.locator("#figures")).to_contain_text("Of assumed capacity79.99%")


@pytest.mark.slow
@pytest.mark.parametrize(("spec", "label"), [("awgn:0:8", "+4"), (None, "<i>x</i>")])
async def test_symbols_are_named_and_drawings_grow_without_clashes(
    open_site, carry, page, labelled, spec, label
):
    site = await open_site(spec or labelled)
    site.overview.recent.append(carry(spec or labelled, 24).finished(1, "default"))
    await page.set_viewport_size({"width": 380, "height": 700})
    await page.goto(site.url)
    for words in ["input x", "output y", label]:
        await expect(page.locator("#observed")).to_contain_text(words)
    await page.get_by_role("slider").press("Home")
    for _ in range(int(await page.get_by_role("slider").get_attribute("max")) + 1):
        assert await clashes(page) == []
        await page.keyboard.press("ArrowRight")
    assert await page.locator(".beside i, #scheme i, #symbols i").all_inner_texts() == [
        "k",
        "p",
        "y",
        "x",
    ]  # none from a label

    small = await label_height(page)
    await page.set_viewport_size({"width": 1920, "height": 1080})
    await page.reload()
    await expect(page.locator("#picture")).to_contain_text("shift by u")
    assert await label_height(page) > 1.35 * small and await clashes(page) == []


@pytest.mark.slow
async def test_a_quick_sparse_transfer_in_version_1_leaves_its_report_and_its_own_name_and_size(
    open_site, make_world, page
):
    world = make_world()
    sent, _ = world.carry(world.file(2, "<b>.txt"), {"version": 1}, sparse=True)
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome")).to_have_text("Finished: <b>.txt, 2 B")
    await expect(page.locator("#transfers")).to_contain_text(f"<b>.txt, 2 B{sent.channel_uses:,}")
    await expect(page.locator("#position")).to_contain_text("report 1, first block")
    await expect(page.locator("#of-report")).to_be_visible()
    await expect(page.locator("#backlog-summary")).to_have_text(f"none, after {sent.round_trips} round trips")
    await expect(page.locator("#rates")).to_be_hidden()
    assert not re.search("lane|[Bb]lock", await page.inner_text("#figures"))


@pytest.mark.slow
async def test_a_resumed_transfer_says_what_its_rate_leaves_out(open_site, make_world, page):
    world = make_world()
    path = world.file(2000)
    break_at(world, path, **QUICK)
    sent, _ = world.carry(path, **QUICK)
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome")).to_have_text(
        f"Finished: file.bin, 2.0 KiB (resumed after {size(sent.resumed_bytes)})"
    )
    await expect(page.locator("#figures")).to_contain_text(f"Share of capacity{sent.efficiency:.2%}")


@pytest.mark.slow
async def test_a_drifting_channel_is_shown_beside_what_the_ends_have_learnt(open_site, make_world, page):
    world = make_world("bsc:0.02", unknown=True, drift_to="bsc:0.15", drift_uses=200_000)
    parties = world.transmitter(world.file(50_000)), world.receiver()
    world.run(100, until=lambda: world.overview.running)
    await page.set_viewport_size({"width": 380, "height": 700})
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#figures")).to_contain_text("Real capacity now0.859not learnt yet")
    await expect(page.locator("#nominal")).to_be_hidden()

    sent, _ = world.finish(*parties)
    [record] = world.overview.recent
    await expect(page.locator("#figures")).to_contain_text(f"Of mean capacity{sent.efficiency:.2%}")
    for panel, matrix in [("#real", record.matrix_now), ("#nominal", record.believed_matrix)]:
        await expect(page.locator(f"{panel} td")).to_have_text([f"{p:.3f}" for p in matrix.flat])
    await expect(page.locator("#rates")).to_contain_text("real capacity")
    await expect(page.locator("#nominal-name")).to_have_text(f"Learnt at use {record.learnt_at:,}")
    assert f"{record.statistics.believed_capacity:.3f}" not in await page.inner_text("#figures")
    assert await clashes(page) == []

    await page.get_by_role("link", name="Play the lesson").click()
    await expect(page.locator("#own-channel")).to_have_text("the emulator's own, before it drifts")


@pytest.mark.slow
async def test_a_users_link_is_shown_with_no_capacity_and_no_tree(open_site, make_world, page):
    world = make_world(link(lambda x, chance: softly(x ^ (chance.random(len(x)) < 0.1), chance), (2, 4)))
    parties = world.transmitter(world.file(10_000)), world.receiver()
    world.run(30)
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#outcome")).to_contain_text("left: burst 1")
    await expect(page.locator("#strip")).to_contain_text("×")

    sent, _ = world.finish(*parties)
    [finished] = world.log.of("finished")
    figures = page.locator("#figures")
    await expect(figures).to_contain_text(f"Rate{sent.rate:.4f}")
    await expect(figures).to_contain_text(f"Memoryless capacity{finished['observed_capacity']:.4f}")
    for panel in ("#scheme", "#information", "#real", "#rates"):
        await expect(page.locator(panel)).to_be_hidden()
    assert not re.search("null|NaN|undefined|[Oo]f capacity", await page.inner_text("body"))

    await page.get_by_role("link", name="Play the lesson").click()
    await expect(page.locator("#own-channel")).to_contain_text("has no matrix")


@pytest.mark.slow
async def test_the_tree_is_drawn_through_a_link_with_an_assumed_model(open_site, make_world, page):
    world = make_world(link(assume="bsc:0.05", speed=1e6))
    world.carry(world.file(100))
    await page.goto((await open_site(world.overview)).url)
    await expect(page.locator("#picture")).to_contain_text("shift by u")
    await expect(page.locator("#climb")).to_contain_text("assumed capacity")
    await expect(page.locator("#figures")).to_contain_text("assumed: 5.00%")
    assert not re.search("null|NaN|undefined", await page.inner_text("body"))
