"""The three programs of each release, built from git's history, work with today's in every mix and mode."""

import fcntl
import itertools
import os
from collections import defaultdict, namedtuple

import pytest

from tests.releases import FIRST, SECOND, THIRD, NoHistory, build_release
from tests.rig import eventually

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]  # the first test waits for three builds

TODAY = "today"
HAVE_VERSION_2 = {THIRD, TODAY}
VARIABLE = ("--block-bits", 512, "--lanes", 5)
FIXED = ("--block-length", 600, "--rate", 0.4, "--lanes", 5)

Site = namedtuple("Site", "emulator address receivers")


@pytest.fixture(scope="module")
def programs(tmp_path_factory, worker_id):
    """Each release has the rig's options that start it. Workers that run side by side share the builds."""
    shared = tmp_path_factory.getbasetemp()
    shared, options = shared if worker_id == "master" else shared.parent, {TODAY: {}}
    for commit in (FIRST, SECOND, THIRD):
        with (shared / f"{commit}.lock").open("a+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not os.fstat(lock.fileno()).st_size:
                try:
                    build_release(commit, shared / commit, CFLAGS="-O0 -g0")
                except NoHistory as error:
                    (pytest.fail if os.environ.get("SHIFTMATCH_TEST_EVERYTHING") else pytest.skip)(str(error))
                lock.write("built")
        options[commit] = {"env": {"PYTHONPATH": str(shared / commit)}}
    return options


def open_site(rig, programs, release, releases, *conditions):
    """Start an emulator, with a receiver of each release on a link of that name."""
    emulator = rig.emulator("--channel", "bec:0.2", *conditions, **programs[release])
    receivers = {
        each: rig.receive("--link", each, "--out", rig.folder / release / each, **programs[each])
        for each in releases
    }
    return Site(emulator, rig.address, receivers)


def check_mixes(rig, programs, sites, modes):
    """The n-th transfer meets the same noise at each emulator, and has other ends at each."""
    releases = list(sites)
    pairs = itertools.product(range(len(releases)), repeat=2)
    for number, (mode, offsets) in enumerate(itertools.product(modes, pairs), 1):
        path, senders, figures = rig.file(400, f"file-{number}"), {}, defaultdict(set)
        for turn, (release, site) in enumerate(sites.items()):
            sending, receiving = (releases[(turn + offset) % len(releases)] for offset in offsets)
            route = "--emulator", site.address, "--link", receiving
            senders[release, sending, receiving] = rig.send(path, *route, *mode, **programs[sending])
        for mix, sender in senders.items():
            assert sender.wait() == 0, (mix, sender.stderr)
            assert (rig.folder / mix[0] / mix[2] / path.name).read_bytes() == path.read_bytes()
            site = sites[mix[0]]
            records = site.emulator.until("finished", number), sender.until(), result_for(site, mix[2], path)
            assert ["padding_uses" in record for record in records] == [
                each in HAVE_VERSION_2 for each in mix
            ]
            [agreed] = {(record["state_digest"], record["channel_uses"]) for record in records}
            version = 2 if set(mix) <= HAVE_VERSION_2 else 1
            assert all(record.get("coding_version", version) == version for record in records)
            figures[version].add(agreed)
            if version == 2:
                assert [record["padding_uses"] for record in records] == [0, 0, 0]
        assert all(len(agreed) == 1 for agreed in figures.values()), list(senders)


def result_for(site, release, path):
    return eventually(lambda: [r for r in site.receivers[release].records() if r["name"] == path.name])[0]


def test_every_mix_runs_the_papers_scheme(rig, programs):
    releases = FIRST, SECOND, THIRD, TODAY
    sites = {release: open_site(rig, programs, release, releases) for release in releases}
    check_mixes(rig, programs, sites, [VARIABLE, FIXED])
    for old, release, link in (("emulator", FIRST, TODAY), ("receiver", TODAY, FIRST)):
        refused = rig.send(rig.file(9), "--sparse", "--emulator", sites[release].address, "--link", link)
        assert refused.wait() == 1
        assert f"the {old} is too old for sparse feedback" in refused.stderr


@pytest.mark.parametrize(("conditions", "mode"), [((), ("--sparse",)), (("--unknown",), ())])
def test_every_mix_that_has_sparse_feedback_runs_it(rig, programs, conditions, mode):
    releases = SECOND, THIRD, TODAY
    sites = {release: open_site(rig, programs, release, releases, *conditions) for release in releases}
    check_mixes(rig, programs, sites, [mode])


def test_the_first_release_is_told_that_it_cannot_learn_a_channel(rig, programs):
    rig.emulator("--unknown")
    refused = rig.receive(**programs[FIRST])
    assert refused.wait() == 1
    assert "the receiver is too old for an unknown channel" in refused.stderr


@pytest.mark.parametrize("release", [FIRST, SECOND, THIRD])
@pytest.mark.parametrize("old", ["emulator", "receiver"])
def test_a_release_is_too_old_for_a_message_and_still_carries_the_next_file(rig, programs, old, release):
    rig.emulator(**programs[release if old == "emulator" else TODAY])
    rig.receive(**programs[release if old == "receiver" else TODAY])
    refused = rig.send("--message", "Hello")
    assert refused.wait() == 1
    assert f"the {old} is too old for a single message" in refused.stderr
    assert rig.send(path := rig.file(10), *VARIABLE).wait() == 0
    assert rig.arrived(path)


@pytest.mark.parametrize("release", [SECOND, THIRD])
def test_a_part_that_a_release_kept_is_resumed(rig, programs, release):
    old, path, coding = programs[release], rig.file(3000), ("--block-bits", 256, "--lanes", 16)
    emulator = rig.emulator("--delay", 4, **old)
    receiver, sender = rig.receive("--once", **old), rig.send(path, *coding, **old)
    eventually(lambda: any(record["fraction"] > 0.1 for record in emulator.records("progress")))
    sender.popen.kill()
    assert receiver.wait() == 1

    rig.emulator()
    rig.receive("--once")
    result = rig.send(path, *coding).until()
    assert rig.arrived(path)
    assert result["resumed_bytes"] > 200 and result["coding_version"] == 2
