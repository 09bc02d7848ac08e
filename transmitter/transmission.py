"""A transmission encodes one transfer. Its steps may be a worker's jobs, so only one runs at a time."""

from functools import cached_property
from typing import NamedTuple

from common.coding.interfaces import Plan, Progress, Sender
from common.coding.ranges import Ranges, Remainder
from common.link.frames import Check, ProtocolError
from common.scheme.errors import CodingError
from transmitter.source import Source

_PROMPT = 2**15  # bytes: a step ends after so many symbols, so that they cross while the next are made


class Step(NamedTuple):
    """The transmitter is to send the `check`, if there is one, and then the `frames` of symbols."""

    check: Check | None
    frames: list[bytes]
    more: bool
    """Further symbols may follow without feedback."""
    measured: bool
    done: bool


class Transmission:
    """`plan` is for the remainder: the source's payload without the ranges that the receiver has `kept`."""

    def __init__(self, plan: Plan, source: Source, kept: Ranges) -> None:
        self._plan, self._source, self._kept, self._in_flight = plan, source, kept, 0
        self.progress = Progress()

    @cached_property
    def sender(self) -> Sender:
        """The first step makes the sender, which may take long."""
        self._source.check_unchanged()
        return self._plan.sender(Remainder(self._source, self._source.payload_bytes, self._kept))

    def step(self, outputs: bytes | None, measure: bool) -> Step:
        """Take any feedback, and encode the next frames. Update `progress` if asked to, and at the end."""
        sender, window = self.sender, self._plan.flow.window
        check = None if outputs is None else self._feed_back(outputs)
        done, room = sender.done, _PROMPT
        frames: list[bytes] = []
        while not done and room > 0 and self._in_flight < window and (symbols := sender.send()):
            frames.append(symbols)
            self._in_flight, room = self._in_flight + 1, room - len(symbols)
        if measure or done:
            self.progress = sender.progress()
        return Step(check, frames, room <= 0 and self._in_flight < window, measure, done)

    def close(self) -> None:
        if sender := vars(self).pop("sender", None):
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
