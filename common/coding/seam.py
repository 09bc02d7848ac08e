"""What the services and the Python API know of coding. Lanes and sparse feedback both fit behind it.

A `Plan` is what the ends of a transfer agree on. From it the transmitter makes a `Sender`: symbols out,
feedback in. The receiver and the emulator each make a `Mirror`, which follows the sender's state from the
channel's outputs alone. Symbols pass as bytes, `plan.packing.group` channel uses to a byte.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from common.channel import Channel
from common.coding.packing import Counts, Packing
from common.scheme.code import Code
from common.scheme.runs import Snapshot

Ending = tuple[int, int, int]
"""A block that has ended: its number, the rounds that its lanes had run by then, and its message."""


@dataclass(frozen=True)
class State:
    """What processes compare. The digest is a short hash of every state that the coding has been in."""

    digest: str
    done: bool
    failure: str | None = None


@dataclass(frozen=True)
class Headway:
    """How far a transfer has got."""

    uses: int = 0
    bits: float = 0.0
    """Of the payload, with those of blocks that are under way."""
    blocks: int = 0
    """That have ended. With sparse feedback a block is a segment."""
    round_trips: int = 0
    """The times that the next symbol had to wait for feedback."""


class Readable(Protocol):
    """A payload."""

    def read(self, start: int, length: int) -> bytes: ...


class Store(Readable, Protocol):
    """A payload that is being put together. What has not been written may read as anything, or nothing."""

    def write(self, start: int, data: bytes) -> None: ...


class Witness(Protocol):
    """Is shown what a mirror sees, when the mirror is given the inputs too. It changes nothing."""

    def lanes_began(self, code: Code, total_bits: int, lanes: int) -> None:
        """Blocks start: those of a whole transfer in lanes, or of one report."""

    def used(self, block: int, use: int, x: int, y: int, before: Snapshot, after: Snapshot) -> int:
        """A use of a block in lane 0. Returns the number of the next use to be shown."""

    def lanes_ran(self, inputs: bytes, outputs: bytes, rounds_before: int, endings: list[Ending]) -> None:
        """Whole rounds, with one byte for each use."""

    def streamed(self, phase: str, inputs: bytes, outputs: bytes, headway: Headway) -> None:
        """Packed uses that belong to no block, of a ``"burst"`` or ``"pilots"``; or none, after a report."""


class Side(ABC):
    """One process's share of a transfer. One thread at a time may use it."""

    learnt: Channel | None = None
    """What the ends believe of a channel that they were not told, once they believe anything."""

    @property
    @abstractmethod
    def done(self) -> bool: ...

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def headway(self) -> Headway: ...

    @abstractmethod
    def close(self) -> None:
        """Free the memory now. Nothing else may be called afterwards."""


class Sender(Side):
    works_ahead = False

    @abstractmethod
    def send(self) -> bytes:
        """The next symbols; or none, if they wait for feedback."""

    @abstractmethod
    def feedback(self, outputs: bytes) -> None:
        """Take in the outputs of the oldest `send` that has had none.

        Raises ValueError if they cannot be that, and CodingError if the transfer cannot go on.
        """

    @property
    @abstractmethod
    def check_due(self) -> bool:
        """Whether this is a moment to compare states. Nothing is then in flight."""

    def work_ahead(self) -> None:
        """If `works_ahead`: use the time while feedback is on its way."""


class Mirror(Side):
    @abstractmethod
    def absorb(self, outputs: bytes, inputs: bytes | None = None) -> None:
        """Take in whole steps of outputs, or raise ValueError."""

    @property
    @abstractmethod
    def failure(self) -> str | None:
        """Why the coding has stopped, if it has."""

    @abstractmethod
    def transitions(self) -> Counts:
        """Over the uses whose inputs were given."""

    @abstractmethod
    def salvage(self) -> list[tuple[int, int]]:
        """Put all that is as good as known into the store, and return the ranges of bytes that it holds.

        The state does not change. Ranges run from a start to just before an end.
        """

    def confine(self, allow: Callable[[int], None]) -> None:
        """A mirror that can outgrow `plan.memory` calls `allow` first, with the bytes that it would hold.

        If that raises MemoryError, so does `absorb`.
        """


class Plan(ABC):
    """Its constructor raises ValueError, before any memory is spent, if it would pass a limit."""

    sparse: bool
    seed: int
    payload_bytes: int
    packing: Packing

    blocks: int
    block_bits: int
    lanes: int
    epsilon: float | None
    block_length: int | None
    """These five describe the plan to people."""

    step: int
    """The symbols of a `send` are a multiple of this many bytes,"""
    longest: int
    """and at most this many."""
    window: int
    """How many `send`s may be without their feedback."""
    batch: int
    """The bytes of outputs that a mirror does best to absorb at once."""
    batches: int
    """How many batches a mirror may fall behind."""
    memory: int
    """The bytes that a mirror with no store is likely to need."""

    @abstractmethod
    def sender(self, payload: Readable) -> Sender: ...

    @abstractmethod
    def mirror(self, store: Store | None = None, witness: Witness | None = None) -> Mirror:
        """What the mirror decodes goes into the `store`."""

    @abstractmethod
    def is_checkpoint(self, sends: int) -> bool:
        """Whether states must be compared after the feedback of so many `send`s."""
