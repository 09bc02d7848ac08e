"""The encoding of one transfer, in steps that may run on a worker thread, one at a time."""

from typing import NamedTuple

from common.coding.interfaces import Plan, Progress, Sender
from common.coding.ranges import Ranges, Remainder
from common.link.frames import Check, ProtocolError
from common.scheme.errors import CodingError
from transmitter.source import MessageSource, Source

_PROMPT = 2**15  # bytes: a step ends after this many symbols, so that they cross while the next are made


class Step(NamedTuple):
    """What the transmitter sends next: the `check`, if there is one, and then the `frames` of symbols."""

    check: Check | None
    frames: list[bytes]
    more: bool
    """Whether further symbols may follow without feedback."""
    measured: bool
    done: bool


class Transmission:
    """The encoder of a source's payload, less the ranges that the receiver has `kept`."""

    def __init__(self, plan: Plan, source: Source | MessageSource, kept: Ranges) -> None:
        self._plan = plan
        self._source = source
        self._kept = kept
        self._sender: Sender | None = None
        self._in_flight = 0
        self.progress = Progress()

    @property
    def sender(self) -> Sender:
        """The plan's sender. Making it may take long, so that is left to the first step."""
        if self._sender is None:
            self._source.check_unchanged()
            self._sender = self._plan.sender(Remainder(self._source, self._source.payload_bytes, self._kept))
        return self._sender

    def step(self, outputs: bytes | None, measure: bool) -> Step:
        """Take any feedback, and encode the next frames. Update `progress` if asked to, and at the end."""
        sender = self.sender
        window = self._plan.flow.window
        check = None if outputs is None else self._feed_back(outputs)
        done = sender.done
        room = _PROMPT
        frames: list[bytes] = []
        while not done and room > 0 and self._in_flight < window and (symbols := sender.send()):
            frames.append(symbols)
            self._in_flight += 1
            room -= len(symbols)
        if measure or done:
            self.progress = sender.progress()
        return Step(check, frames, room <= 0 and self._in_flight < window, measure, done)

    def close(self) -> None:
        if sender := self._sender:
            self._sender = None
            sender.close()

    def _feed_back(self, outputs: bytes) -> Check | None:
        try:
            self.sender.feedback(outputs)
        except CodingError:
            raise
        except ValueError as error:
            raise ProtocolError(f"sent bad feedback: {error}") from None
        self._in_flight -= 1
        if not self.sender.check_due:
            return None
        self._source.check_unchanged()
        return Check(**vars(self.sender.state()))
