"""The three services with no socket, thread or clock: a seeded simulation that can be made to misbehave."""

import contextlib
import heapq
import itertools
import math
import os
import random
import sys
from dataclasses import replace
from unittest import mock

from channel_emulator.channel.medium import Setup
from channel_emulator.channel.noise import SteadyNoise
from channel_emulator.options import Conditions
from channel_emulator.sessions.context import Context
from channel_emulator.sessions.emulator import Emulator
from channel_emulator.watch.log_text import TextLog
from common.coding.choices import Choices
from common.coding.interfaces import VERSION_2
from common.link import capabilities
from common.link.events import Admitted, Outcome
from common.link.frames import VERSION, FrameReader, Hello, Ping, Proof, ProtocolError
from common.link.handshake import Credentials
from receiver.inbox import Inbox, Unwelcome
from receiver.service import Receiver
from transmitter.service import Transmitter
from transmitter.source import MessageSource, Source, SourceError

TIMEOUT = 5.0


def without(*missing):
    """Ends that are made in this context, and emulators that first announce in it, lack some capabilities."""
    offered = " ".join(each for each in capabilities.OURS.split() if each not in missing)
    return mock.patch.object(capabilities, "OURS", offered)


class Alarm:
    def __init__(self, machine, action):
        self.machine, self.action = machine, action

    def cancel(self):
        self.action = None


class Machine:
    """One process's host. While it is frozen, nothing happens in it."""

    def __init__(self, world):
        self.world, self.frozen_until, self.work_time = world, 0, 0.002
        self.computes = False
        """If this is false, the time that a job takes is spent waiting, as for a disk."""

    def now(self):
        return self.world.time

    def cpu_time(self):
        return self.world.time * self.computes

    def later(self, seconds, action):
        alarm = Alarm(self, action)
        heapq.heappush(self.world.alarms, (self.world.time + seconds, next(self.world.order), alarm))
        return alarm

    def offload(self, work, then, failed):
        def run():
            try:
                result = work()
            except (OSError, ValueError, MemoryError, Unwelcome, SourceError, ProtocolError) as error:
                failed(error)
            else:
                then(result)

        self.later(self.world.random.uniform(0, self.work_time), run)


class Pipe:
    """One direction of a connection. `tamper` may change each write, and `speed` is in bytes a second."""

    speed = None

    def __init__(self, world, machine):
        self.world, self.machine = world, machine
        self.peer, self.tamper, self.free_at, self.written = None, None, 0, []

    def write(self, data):
        self.world.writes += 1
        if fault := self.world.faults.pop(self.world.writes, None):
            data = fault(self, data)
        if self.tamper:
            data = self.tamper(data)
        self.written.append(data)
        split = self.world.random.randint(0, len(data)) if self.world.writes % 7 == 0 else 0
        parts = (data[:split], data[split:])
        if self.speed:
            parts = [data[start : start + 500] for start in range(0, len(data), 500)]
        for part in filter(None, parts):
            if self.speed:
                self.free_at = max(self.free_at, self.world.time) + len(part) / self.speed
            self._arrive(lambda part=part: self.peer.received(part))

    def close(self):
        self._arrive(lambda: self.peer.lost())

    def _arrive(self, action):
        self.free_at = max(self.free_at, self.world.time + self.world.random.uniform(0, 2e-4)) + 1e-9
        self.machine.later(self.free_at - self.world.time, action)

    def frames(self):
        reader = FrameReader()
        reader.limit = 2**20
        return list(reader.feed(b"".join(self.written)))


class Recorded:
    """A wire that leads nowhere."""

    def __init__(self):
        self.data = b""

    def write(self, data):
        self.data += data

    def close(self):
        pass


class Diary:
    """In place of the log."""

    def __init__(self):
        self.records, self.lines, self._text = [], [], TextLog()

    def emit(self, event, **fields):
        self.records.append({"time": 0, "event": event, **fields})
        self.lines += self._text.describe(self.records[-1]).splitlines()

    def trace(self, uses, give_up):
        self.records += [{"event": "use", **use} for use in uses]

    def of(self, event):
        return [record for record in self.records if record["event"] == event]


class Party:
    """A transmitter or a receiver, with one transfer to do."""

    def __init__(self, world, kind, credentials, begin):
        self.machine, self.events, self.outcome, self._begin = Machine(world), [], None, begin
        self.dead = False
        self.up, self.down = world.connect(self.machine)
        self.end = self.down.peer = kind(self.machine, self.up, self._report, credentials)

    def _report(self, event):
        self.events.append(event)
        if isinstance(event, Admitted):
            self._begin(self.end)
        elif isinstance(event, Outcome):
            self.outcome = self.outcome or event

    def again(self):
        self.outcome = None
        self._begin(self.end)

    def stop(self):
        """As SIGTERM would."""
        if not self.dead:
            self.end.stop()

    def kill(self):
        """As SIGKILL would: nothing more runs, and its descriptors are closed."""
        if not self.dead:
            self.dead, self.machine.frozen_until = True, math.inf
            self.up.close()
            if reception := getattr(self.end, "_reception", None):
                os.close(reception.draft.descriptor)


class Impostor:
    """A peer that sends whatever the test likes, and answers pings."""

    def __init__(self, world):
        self.up, self.down = world.connect(Machine(world))
        self.down.peer, self.gone, self.frames = self, False, []
        self._reader = FrameReader()
        self._reader.limit = 2**20

    def join(self, role, link="default", abilities=None):
        return self.send(Hello(VERSION, role, link, bytes(16), 30.0, abilities), Proof(None))

    def send(self, *frames):
        for frame in frames:
            self.up.write(frame if isinstance(frame, bytes) else frame.encode())
        return self

    def received(self, data):
        for frame in self._reader.feed(data):
            if not isinstance(frame, Ping):
                self.frames.append(frame)
            else:
                self.send(frame)

    def lost(self):
        self.gone = True


class World:
    def __init__(
        self,
        folder,
        channel="bsc:0.1",
        seed=0,
        delay=0.0,
        token=None,
        trace=False,
        max_memory=sys.maxsize,
        timeout=TIMEOUT,
        **conditions,
    ):
        """`conditions` are the emulator's other options: `assume`, `unknown` and those of drift."""
        self.folder, self.inbox, self.token = folder, folder / "inbox", token
        self.random, self.order, self.alarms, self.time = random.Random(seed), itertools.count(), [], 0.0
        self.writes, self.faults = 0, {}
        """Faults strike by the number of a write, counted over all pipes."""
        self.machine, self.bystander, self.log = Machine(self), Machine(self), Diary()
        if isinstance(channel, str):
            setup = Conditions(channel, delay=1000 * delay, **conditions).setup()
        elif isinstance(channel, Setup):
            setup = channel
        else:
            setup = Setup(SteadyNoise("test", channel), None if conditions.get("unknown") else channel, delay)
        self.emulator = Emulator(
            Context(self.machine, self.log, setup, seed, token, timeout, trace, max_memory)
        )
        self._sources, self._pipes = [], []

    @property
    def overview(self):
        return self.emulator.context.overview

    def stop(self):
        self.emulator.stop()
        self.kill()

    def kill(self):
        """Kill the emulator, and start another."""
        self.machine.frozen_until, self.machine = math.inf, Machine(self)
        while self._pipes:
            self._pipes.pop().close()
        self.emulator = Emulator(replace(self.emulator.context, host=self.machine))

    def connect(self, machine):
        up, down = Pipe(self, self.machine), Pipe(self, machine)
        up.peer, up.back, down.back = self.emulator.connect(down, "here"), down, up
        self._pipes.append(down)
        return up, down

    def run(self, seconds, until=lambda: False):
        end = self.time + seconds
        while self.alarms and self.alarms[0][0] <= end and not until():
            time, _, alarm = heapq.heappop(self.alarms)
            if time < alarm.machine.frozen_until:
                heapq.heappush(self.alarms, (alarm.machine.frozen_until, next(self.order), alarm))
            elif alarm.action:
                self.time = time
                alarm.action()
        if not until():
            self.time = end

    def file(self, content, name="file.bin"):
        path = self.folder / name
        path.write_bytes(self.random.randbytes(content) if isinstance(content, int) else content)
        return path

    def messenger(self, text, link="default", **coding):
        """A transmitter of a single message."""
        coding = Choices(message=text, **{"seed": self.random.getrandbits(32)} | coding)
        source, credentials = MessageSource(coding.message_bytes), Credentials(link, self.token, TIMEOUT)
        return Party(self, Transmitter, credentials, lambda end: end.offer(source, coding))

    def transmitter(self, source, link="default", timeout=TIMEOUT, **coding):
        if not isinstance(source, Source):
            source = Source.open(source)
            source.seal()
        self._sources.append(source)
        coding = Choices(**{"seed": self.random.getrandbits(32)} | coding)
        return Party(
            self, Transmitter, Credentials(link, self.token, timeout), lambda end: end.offer(source, coding)
        )

    def receiver(self, link="default", version=2, timeout=TIMEOUT, **options):
        """With `version` 1, the receiver does not offer version 2 of the coding."""
        inbox, credentials = Inbox(self.inbox, **options), Credentials(link, self.token, timeout)
        with without(VERSION_2) if version == 1 else contextlib.nullcontext():
            return Party(self, Receiver, credentials, lambda end: end.expect(inbox))

    def finish(self, *parties):
        self.run(10**5, lambda: all(party.outcome for party in parties))
        self.run(0.1)
        return [party.outcome for party in parties]

    def carry(self, path, receiver=None, **coding):
        """The outcomes at the transmitter and the receiver."""
        return self.finish(self.transmitter(path, **coding), self.receiver(**receiver or {}))

    def tell(self, text, **coding):
        """The outcomes of a single message at the transmitter and the receiver."""
        return self.finish(self.messenger(text, **coding), self.receiver())

    def stored(self):
        return {path.name: path.read_bytes() for path in {*self.inbox.glob("*")} - self.hidden()}

    def hidden(self):
        return {*self.inbox.glob(".shiftmatch-*")}

    def close(self):
        while self._sources:
            self._sources.pop().__exit__()
