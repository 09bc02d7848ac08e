"""Simulated transfers with faults: `python -m tests.link.torture [TRANSFERS] [--first SEED]`.

Each seed is a story of four transfers over one link. Connections break, processes die, and the file and
what the receiver has kept of it are tampered with. Each transfer takes either version of the coding, by
chance. The last is left in peace, and must deliver.
No transfer may hang, store a wrong file, or be reported in different figures by different processes.
"""

import argparse
import functools
import multiprocessing
import random
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path
from unittest import mock

from common.channel import Channel
from common.link.events import Result
from common.scheme.rate import Rate
from tests.link.faults import ON_THE_WIRE
from tests.link.world import TIMEOUT, World

ATTEMPTS = 4
CHANNELS = {  # and what each may drift to
    "bsc:0.02": "bsc:0.03",
    "bec:0.2": "bec:0.25",
    "z:0.1": "z:0.15",
    "qsc:4:0.05": "qsc:4:0.07",
}
MODES = {  # the coding options, the largest file, and about how many writes a transfer takes
    "variable length": ({"block_bits": 64, "lanes": 8}, 150, 500),
    "one wave": ({"block_bits": 160}, 150, 500),
    "fixed length": ({"block_length": 60, "rate": Rate(0.45, True), "lanes": 12}, 60, 350),
    "sparse": ({"sparse": True}, 1000, 350),
    "learning": ({}, 600, 400),
}
SHARED_FIGURES = (
    "state_digest",
    "channel_uses",
    "padding_uses",
    "resumed_bytes",
    "rate",
    "efficiency",
    "bytes",
)

channel_of = functools.cache(Channel.parse)


class Story:
    def __init__(self, folder, seed):
        chance = self.chance = random.Random(seed)
        self.mode, spec = chance.choice(list(MODES)), chance.choice(list(CHANNELS))
        self.coding, self.largest, self.writes = MODES[self.mode]
        conditions = {"unknown": self.mode == "learning"}
        if drifts := chance.random() < 0.25:
            shape, uses = chance.choice(["ramp", "switch"]), chance.choice([50, 1000])
            conditions |= {"drift_to": CHANNELS[spec], "drift_uses": uses, "drift_shape": shape}
        self.world = World(folder, spec if drifts else channel_of(spec), seed, token=b"t", **conditions)
        self.tally = Counter({f"transfers: {self.mode}": ATTEMPTS, "transfers with drift": ATTEMPTS * drifts})
        self.versions, self.resumes = set(), 0
        self.rewrite(chance.randbytes(chance.randrange(self.largest)))

    def rewrite(self, content):
        self.content, self.path = content, self.world.file(content)
        self.versions.add(content)

    def tell(self):
        for attempt in range(1, ATTEMPTS + 1):
            if attempt > 1:
                self.meddle()
            self.transfer(troubled=attempt < ATTEMPTS)
        return self.tally

    def meddle(self):
        chance, hidden = self.chance, sorted(self.world.hidden(), key=lambda path: path.suffix)
        if chance.random() < 0.08:
            self.rewrite(self.spoil(self.content))
        elif hidden and chance.random() < 0.15:
            path = chance.choice(hidden)
            path.write_bytes(self.spoil(path.read_bytes()))

    def spoil(self, data):
        at = self.chance.randint(0, len(data))
        return data[:at] + self.chance.choice([b"", b"7" + data[at + 1 :], b"7" + data[at:]])

    def transfer(self, troubled):
        world, chance, logged = self.world, self.chance, len(self.world.log.records)
        version = self.version = chance.choice([1, 2])
        ends = world.transmitter(self.path, **self.coding), world.receiver(version=version)
        for _ in range(chance.choice([1, 1, 2, 3]) if troubled else 0):
            victim = chance.choice([*ends, world])
            fault = chance.choice([*ON_THE_WIRE, *[self.blow(victim.kill)] * 3, self.blow(victim.stop)])
            world.faults[world.writes + chance.randint(1, chance.choice([20, *[self.writes] * 4]))] = fault
        world.run(20 * TIMEOUT, lambda: all(end.outcome or end.dead for end in ends))
        world.faults.clear()
        events = {record["event"]: record for record in world.log.records[logged:]}

        # Only an end that has had no partner may still be waiting.
        assert all(end.outcome or end.dead for end in ends) or "started" not in events, "a hang"
        for end in ends:
            end.stop()
        world.run(5 * TIMEOUT)
        assert not (world.overview.running or world.overview.links or world.overview.connections), "a hang"
        assert world.emulator.context.memory.free == world.emulator.context.memory.limit, "memory is held"
        assert not any(end.end.busy for end in ends if not end.dead), "a receiver would never exit"
        self.judge([end.outcome for end in ends], events, troubled)

    def blow(self, strike):
        def fault(pipe, data):
            self.world.bystander.later(0, strike)
            return data

        return fault

    def judge(self, outcomes, events, troubled):
        stored = self.world.stored()
        assert set(stored.values()) <= self.versions, "a wrong file"
        results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
        if delivered := any(result.verified for result in results):
            assert self.content in stored.values(), "a file that was reported is not there"
        if not troubled:
            assert len(results) == 2, outcomes
            assert delivered or self.mode == "fixed length", "damage with no cause"
            logged = events["finished" if delivered else "failed"]
            for key in SHARED_FIGURES:
                assert getattr(results[1], key) == logged[key], key
                assert getattr(results[0], key) == logged[key] or not delivered, key

        resumed = bool(events.get("started", {}).get("resumed_bytes"))
        self.resumes = self.resumes + 1 if resumed else 0
        self.tally.update(
            {
                "delivered" if delivered else "damaged" if results else "broken": 1,
                f"broken: {self.mode}, version {self.version}": not results,
                f"resumed: {self.mode}, version {self.version}": resumed,
                "resumed again": self.resumes > 1,
            }
        )
        if delivered:
            self.rewrite(self.chance.randbytes(self.chance.randrange(self.largest)))


def run(seed):
    """The story's tally. Segments are made tiny, so that a small file has several."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("common.coding.sparse.planner._GOOD_SEGMENT", 200),
    ):
        story = Story(Path(folder), seed)
        try:
            return story.tell()
        except Exception as error:
            error.add_note(f"seed {seed}, {story.mode}")
            raise
        finally:
            story.world.close()


def attempt(seed):
    try:
        return run(seed)
    except Exception:
        traceback.print_exc()
        return Counter({"FAULTY STORIES": 1})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("transfers", nargs="?", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    options = parser.parse_args()
    seeds, tally = range(options.first, options.first + -(-options.transfers // ATTEMPTS)), Counter()
    with multiprocessing.Pool() as pool:
        for count, story in enumerate(pool.imap_unordered(attempt, seeds, 10), 1):
            tally += story
            if count % 250 == 0:
                print(f"{count * ATTEMPTS:,} transfers", file=sys.stderr)
    for what, count in sorted(tally.items()):
        print(f"{count:7,}  {what}")
    sys.exit("FAULTY STORIES" in tally)


if __name__ == "__main__":
    main()
