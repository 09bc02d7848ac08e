"""The interfaces through which the services and the public coders use every kind of coding.

A `Plan` is what the ends of a transfer agree on. From it the transmitter makes a `Sender`, which yields
symbols and takes feedback. The receiver and the emulator each make a `Mirror`, which follows the sender's
state from the channel's outputs alone. Symbols pass as bytes, `plan.packing.group` channel uses to a byte.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from common.channel import Channel
from common.coding.packing import Counts, Packing
from common.scheme.code import MAX_GAIN, Code
from common.scheme.runs import Snapshot

SPARSE = "sparse"
"""The capability for sparse feedback."""
VERSION_2 = "coding-2"
"""The capability for version 2 of the coding."""
MESSAGE = "message"
"""The capability for a single message, sent as one bare block."""
MAX_MESSAGE = 8192
"""The length limit of a single message, in bytes."""

DecodedBlock = tuple[int, int, int]
"""A finished block: its number, the rounds that the lanes had run by then, and its message."""


class Alphabets(NamedTuple):
    """The numbers of inputs and outputs: all that is announced of an unknown channel."""

    inputs: int
    outputs: int


@dataclass(frozen=True)
class State:
    """What the three processes compare. The digest is a short hash of all the coding's states so far."""

    digest: str
    done: bool
    failure: str | None = None


@dataclass(frozen=True)
class Progress:
    """The progress of a transfer."""

    uses: int = 0
    bits: float = 0.0
    """An estimate of the payload's bits transferred, including those of unfinished blocks."""
    blocks: int = 0
    """The number of finished blocks. With sparse feedback, a block is a segment."""
    round_trips: int = 0
    """The number of times that the next symbol has had to wait for feedback."""
    paced_bits: float = 0.0
    """Bits counted for the estimate of the time left.

    The elapsed time when this last rose, divided by its share of the payload, predicts the total time.
    """
    padding_uses: int = 0
    """Symbols that idle lanes have sent, beyond `uses`. Only version 1 of the coding has any."""
    bursts: int = 0
    """The number of bursts begun, with sparse feedback."""
    slips: int = 0
    """Slips (lost or added symbols) corrected. A mirror knows only those of segments that it has decoded."""
    round_trips_left: int = 0
    """An estimate of the round trips still to come, however short they are, or 0 if there is none."""


@dataclass(frozen=True)
class Flow:
    """The flow-control limits for symbols between the processes. Sizes are in bytes."""

    step: int
    """The unit of which the length of every `send` is a multiple."""
    longest: int
    """The greatest length of a `send`."""
    window: int
    """The most `send`s that may be waiting for their feedback."""
    batch: int
    """The number of outputs that a mirror absorbs most efficiently at once."""
    batches: int
    """The most batches by which a mirror may fall behind."""


@dataclass(frozen=True)
class Description:
    """The keys that describe a plan in results and logs. They are for display, and no logic uses them."""

    sparse: bool
    blocks: int
    block_bits: int
    lanes: int
    epsilon: float | None = None
    block_length: int | None = None


class Estimate(NamedTuple):
    """The likeliest message, and its mass in the pseudo posterior."""

    message: bytes
    probability: float


class MessageUse(Protocol):
    """One channel use of a single message, and the pseudo posterior after it.

    It is valid only during the call that it is passed to. Each method walks the whole tree.
    """

    i: int
    """The number of the use, from 0."""
    x: int
    y: int
    last: bool
    """Whether the block ended or failed with this use."""

    @property
    def u(self) -> float:
        """The shift, which is 0 for posterior matching."""

    def log2_probability(self, message: bytes) -> float:
        """Return log2 of a message's mass, or -inf if it has been ruled out or trimmed."""

    def estimate(self) -> Estimate:
        """Return the likeliest message so far."""


class Readable(Protocol):
    """A payload with random access."""

    def read(self, start: int, length: int) -> bytes: ...


class Store(Readable, Protocol):
    """The place where a payload is assembled. Reading unwritten bytes may return anything, or nothing."""

    def write(self, start: int, data: bytes) -> None: ...


class Observer(Protocol):
    """A read-only listener to a mirror that is given the inputs as well as the outputs."""

    in_step: bool
    """Whether each output is known to belong to the input beside it, so that their counts show progress."""

    def lanes_began(self, code: Code, total_bits: int, lanes: int, phase: str) -> None:
        """Observe the start of lanes. `phase` is ``"blocks"`` for the payload, or else ``"report"``."""

    def used(self, block: int, use: int, x: int, y: int, before: Snapshot, after: Snapshot) -> int:
        """Observe a use of a block in lane 0, and return the number of the next use to observe."""

    def lanes_ran(self, inputs: bytes, outputs: bytes, rounds_before: int, ended: list[DecodedBlock]) -> None:
        """Observe whole rounds. Each has one byte for each lane, even for a lane that is idle."""

    def streamed(self, phase: str, inputs: bytes, outputs: bytes, progress: Progress) -> None:
        """Observe packed uses that belong to no block. There may be none, if only `progress` is new.

        The `phase` is ``"burst"``, ``"pilots"`` or ``"report"``.
        """

    def message_used(self, use: MessageUse) -> None:
        """Observe a use of a single message. It is called for every use, besides the calls for lanes."""


class Side(ABC):
    """One process's coder for a transfer. Only one thread at a time may use it."""

    @property
    def learnt(self) -> Channel | None:
        """The model that the ends have learnt of an unknown channel, once they have one."""
        return None

    @property
    @abstractmethod
    def done(self) -> bool:
        """Whether the whole payload has been transferred."""

    @abstractmethod
    def state(self) -> State:
        """Return what all three processes must agree on after the same outputs."""

    @abstractmethod
    def progress(self) -> Progress:
        """Return the transfer's progress, without changing the state."""

    @abstractmethod
    def close(self) -> None:
        """Free the memory now. Nothing else may be called afterwards."""


class Sender(Side):
    """The transmitter's side, which turns the payload into symbols."""

    works_ahead = False
    """Whether calling `work_ahead` after each `send` saves time."""

    @abstractmethod
    def send(self) -> bytes:
        """Return the next symbols, or none if they must wait for feedback."""

    @abstractmethod
    def feedback(self, outputs: bytes) -> None:
        """Take in the outputs of the oldest `send` that has had none.

        Raise ValueError if their length or values are invalid, and CodingError if the coding must stop.
        """

    @property
    @abstractmethod
    def check_due(self) -> bool:
        """Whether states should be compared now. If so, no symbols are in flight."""

    def work_ahead(self) -> None:
        """Do later rounds' work while waiting for feedback. It may raise CodingError."""


class Mirror(Side):
    """The receiver's side, and the emulator's, which follows the sender's state from the outputs."""

    @abstractmethod
    def absorb(self, outputs: bytes, inputs: bytes | None = None) -> None:
        """Take in the next outputs. Their `inputs`, if given, are only counted and shown to the observer.

        Raise ValueError unless they are whole steps of valid symbols. If the coding stops, `failure` is set.
        """

    @property
    @abstractmethod
    def failure(self) -> str | None:
        """The reason why the coding has stopped, if it has."""

    @property
    @abstractmethod
    def expected(self) -> int:
        """The bytes of outputs that the current round trip still lacks, or 0 once done."""

    @abstractmethod
    def transitions(self) -> Counts:
        """Count the uses whose inputs were given, by input and output."""

    @abstractmethod
    def checkpoint(self) -> list[tuple[int, int]]:
        """Write every byte that is almost certain to the store, and return the ranges that it then holds.

        The state does not change. Ranges run from a start to just before an end.
        """

    @property
    def decoded(self) -> Estimate | None:
        """The result of a single message, once it is done. A file goes into the store instead."""
        return None

    def confine(self, allow: Callable[[int], None]) -> None:
        """Have a mirror that can outgrow `plan.memory` call `allow` first, with the bytes that it would hold.

        If that raises MemoryError, so does `absorb`.
        """


class Plan(ABC):
    """The terms of a transfer. Making one that passes a limit raises ValueError, before memory is spent."""

    seed: int
    payload_bytes: int
    packing: Packing
    flow: Flow
    description: Description

    version: int
    """The version of the coding, 1 or 2."""
    is_message = False
    """Whether the payload is a single message: one block, with no scrambling, name or hash."""
    scheme = MAX_GAIN
    """The name of the scheme that codes the blocks."""
    has_trees = True
    """Whether some uses follow the paper's scheme, so that an observer is shown their trees."""
    capabilities: tuple[str, ...] = ()
    """The capabilities that all three processes must have offered."""
    memory: int
    """The bytes that a mirror with no store is likely to need."""
    spare_memory: int
    """Memory headroom, in bytes."""

    warning: str | None = None
    """A warning for the user, shown before the transfer starts."""
    quicker: str | None = None
    """The option to suggest if the transfer proves slow."""
    leaner: str | None = None
    """The advice to give if memory is short."""

    @abstractmethod
    def sender(self, payload: Readable) -> Sender:
        """Make the transmitter's side. It reads the `payload` as it goes."""

    @abstractmethod
    def mirror(self, store: Store | None = None, observer: Observer | None = None) -> Mirror:
        """Make a mirror. What it decodes goes into the `store`, if there is one."""

    @abstractmethod
    def noise(self, channel: Channel, seed: int, number: int) -> Callable[[bytes], bytes]:
        """Make a function that passes symbols through `channel`, drawing on stream `number` of the `seed`."""

    @abstractmethod
    def remainder(self, payload_bytes: int, afresh: Callable[[int], "Plan"]) -> "Plan":
        """Plan for a part of the payload, within this plan's memory. `afresh` plans for any size."""

    @abstractmethod
    def is_check_due(self, sends: int) -> bool:
        """Return whether states must be compared after the feedback of send number `sends`."""

    @abstractmethod
    def is_checkpoint_due(self, bits: float, seconds: float) -> bool:
        """Return whether a checkpoint is worth its cost, given the `bits` and `seconds` since the last."""
