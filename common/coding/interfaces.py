"""All that the services and the public coders know of coding. Every coding fits behind it.

A `Plan` is what the ends of a transfer agree on. From it the transmitter makes a `Sender`, which gives
symbols and takes feedback. The receiver and the emulator each make a `Mirror`, which follows the sender's
state from the channel's outputs alone. Symbols pass as bytes, `plan.packing.group` channel uses to a byte.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from common.channel import Channel
from common.coding.packing import Counts, Packing
from common.scheme.code import SCHEMES, Code
from common.scheme.runs import Snapshot

SPARSE = "sparse"
"""A peer with this capability can follow sparse feedback."""
VERSION_2 = "coding-2"
"""A peer with this capability can follow version 2 of the coding."""
MESSAGE = "message"
"""The capability for a single message, sent as one bare block."""
MAX_MESSAGE = 8192
"""The length limit of a single message, in bytes."""

DecodedBlock = tuple[int, int, int]
"""A block that has ended has its number, the rounds that its lanes had run by then, and its message."""


class Alphabets(NamedTuple):
    """The numbers of inputs and outputs are all that the ends are told of an unknown channel."""

    inputs: int
    outputs: int


@dataclass(frozen=True)
class State:
    """Processes compare these. The digest is a short hash of every state that the coding has been in."""

    digest: str
    done: bool
    failure: str | None = None


@dataclass(frozen=True)
class Progress:
    """This says how far a transfer has got."""

    uses: int = 0
    bits: float = 0.0
    """About this many of the payload's bits have crossed, counting blocks that are under way."""
    blocks: int = 0
    """This many blocks have ended. With sparse feedback, a block is a segment."""
    round_trips: int = 0
    """The next symbol has had to wait for feedback this many times."""
    paced_bits: float = 0.0
    """The time at which this count last rose, over its share of the payload, predicts the whole time."""
    padding_uses: int = 0
    """Idle lanes have sent this many symbols beyond `uses`. Only version 1 of the coding has any."""
    bursts: int = 0
    """With sparse feedback, this many bursts have begun."""
    slips: int = 0
    """This many slips have been mended. A mirror knows only those of the segments that it has decoded."""
    round_trips_left: int = 0
    """About this many round trips are still to come, however short they are. It is 0 if that is not known."""


@dataclass(frozen=True)
class Flow:
    """These limits govern how symbols travel between the processes. Sizes are in bytes."""

    step: int
    """The length of every `send` is a multiple of this."""
    longest: int
    """No `send` is longer than this."""
    window: int
    """At most this many `send`s may be without their feedback."""
    batch: int
    """A mirror does best to absorb this many outputs at once."""
    batches: int
    """A mirror may fall this many batches behind."""


@dataclass(frozen=True)
class Description:
    """These keys describe a plan in results and logs. They are for showing, and never for deciding."""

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
    """A payload can be read anywhere."""

    def read(self, start: int, length: int) -> bytes: ...


class Store(Readable, Protocol):
    """A payload is put together in this. What has not been written may read as anything, or nothing."""

    def write(self, start: int, data: bytes) -> None: ...


class Observer(Protocol):
    """An observer is shown what a mirror sees, when the mirror has the inputs too. It changes nothing."""

    in_step: bool
    """This is true if each output is known to be its own input's, so that their counts show the progress."""

    def lanes_began(self, code: Code, total_bits: int, lanes: int, phase: str) -> None:
        """Blocks start. The `phase` is ``"blocks"`` if they carry the payload, or else ``"report"``."""

    def used(self, block: int, use: int, x: int, y: int, before: Snapshot, after: Snapshot) -> int:
        """A block in lane 0 has used the channel. Return the number of the next use to be shown."""

    def lanes_ran(self, inputs: bytes, outputs: bytes, rounds_before: int, ended: list[DecodedBlock]) -> None:
        """Whole rounds have passed. Each has one byte for each lane, even for a lane that is idle."""

    def streamed(self, phase: str, inputs: bytes, outputs: bytes, progress: Progress) -> None:
        """Packed uses that belong to no block have passed. There may be none, if only `progress` is new.

        The `phase` is ``"burst"``, ``"pilots"`` or ``"report"``.
        """


class Side(ABC):
    """This is one process's share of a transfer. One thread at a time may use it."""

    @property
    def learnt(self) -> Channel | None:
        """This is the ends' model of a channel that they were not told, once they have one."""
        return None

    @property
    @abstractmethod
    def done(self) -> bool:
        """This is true once the whole payload has crossed."""

    @abstractmethod
    def state(self) -> State:
        """Return what all three processes must agree on after the same outputs."""

    @abstractmethod
    def progress(self) -> Progress:
        """Return how far the transfer has got. This changes nothing."""

    @abstractmethod
    def close(self) -> None:
        """Free the memory now. Nothing else may be called afterwards."""


class Sender(Side):
    """The transmitter's side turns the payload into symbols."""

    works_ahead = False
    """If this is true, it pays to call `work_ahead` after each `send`."""

    @abstractmethod
    def send(self) -> bytes:
        """Return the next symbols, or none if they must wait for feedback."""

    @abstractmethod
    def feedback(self, outputs: bytes) -> None:
        """Take in the outputs of the oldest `send` that has had none.

        This raises ValueError if they cannot be that, and CodingError if the transfer cannot go on.
        """

    @property
    @abstractmethod
    def check_due(self) -> bool:
        """This is true at a moment to compare states. Nothing is then in flight."""

    def work_ahead(self) -> None:
        """Use the time while feedback is on its way. This may raise CodingError."""


class Mirror(Side):
    """The receiver's side, and the emulator's, follows the sender from the outputs."""

    @abstractmethod
    def absorb(self, outputs: bytes, inputs: bytes | None = None) -> None:
        """Take in the next outputs. Their `inputs`, if given, are only counted and shown to the observer.

        This raises ValueError unless they are whole steps of symbols. If the coding stops, `failure` is set.
        """

    @property
    @abstractmethod
    def failure(self) -> str | None:
        """This says why the coding has stopped, if it has."""

    @property
    @abstractmethod
    def expected(self) -> int:
        """The round trip under way still lacks this many bytes of outputs. Once done, it lacks none."""

    @abstractmethod
    def transitions(self) -> Counts:
        """Count the uses whose inputs were given, by input and output."""

    @abstractmethod
    def checkpoint(self) -> list[tuple[int, int]]:
        """Put all that is as good as known into the store, and return the ranges of bytes that it holds.

        The state does not change. Ranges run from a start to just before an end.
        """

    def confine(self, allow: Callable[[int], None]) -> None:
        """Have a mirror that can outgrow `plan.memory` call `allow` first, with the bytes that it would hold.

        If that raises MemoryError, so does `absorb`.
        """


class Plan(ABC):
    """The ends agree on a plan. One that would pass a limit raises ValueError, before memory is spent."""

    seed: int
    payload_bytes: int
    packing: Packing
    flow: Flow
    description: Description

    version: int
    """This is the version of the coding, 1 or 2."""
    is_message = False
    """Whether the payload is a single message: one block, with no scrambling, name or hash."""
    scheme = SCHEMES[0]
    """The name of the scheme that codes the blocks."""
    has_trees = True
    """If this is true, some uses go by the paper's scheme, and an observer is shown their trees."""
    capabilities: tuple[str, ...] = ()
    """Each of the three processes must have offered these."""
    memory: int
    """A mirror with no store is likely to need this many bytes."""
    spare_memory: int
    """It is wise to set this many more bytes aside."""

    warning: str | None = None
    """The user should be told this before the transfer starts."""
    quicker: str | None = None
    """If a transfer proves slow, the user could give this option."""
    leaner: str | None = None
    """If memory is short, the user could do this."""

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
        """Tell whether states must be compared after the feedback of so many `send`s."""

    @abstractmethod
    def is_checkpoint_due(self, bits: float, seconds: float) -> bool:
        """Tell whether a checkpoint is worth its cost, so many `bits` and `seconds` after the last."""
