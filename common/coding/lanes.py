"""Transfer of a whole payload by the paper's scheme.

The payload is cut into blocks, each of which is one message. A block must wait for feedback after every
use, so many blocks run in parallel, each in a *lane*. A *round* is one use of every lane, and takes one round
trip. A lane with no blocks left is *idle*. It sends nothing, except in version 1 of the coding, where it
sends 0 as *padding*.
"""

import contextlib
import functools
import hashlib
import struct
from collections.abc import Callable

import numpy as np

from common.channel import Channel
from common.coding.choices import MAX_LANES
from common.coding.interfaces import (
    VERSION_2,
    DecodedBlock,
    Description,
    Flow,
    Mirror,
    Observer,
    Plan,
    Progress,
    Readable,
    Sender,
    Side,
    State,
    Store,
)
from common.coding.packing import Counts, Packing
from common.coding.payload import Span
from common.coding.ranges import Ranges
from common.scheme._kernel import Lanes, MirrorLanes, Noise, SendingLanes, pad
from common.scheme.code import NODE_BYTES, TREE_MEMORY, Code, whole_number
from common.scheme.coders import model_of
from common.scheme.errors import CodingError
from common.scheme.fixed_length import warning_for
from common.scheme.model import Model
from common.text import size

_BATCH_ROUNDS = 256  # enough for a lane's tree to be worth loading into the cache
_BATCH_CUTS = 2**19  # a tenth of a second's work, or so
_MANY_LANES = 16
_CHECKPOINT_RISK = 1e-3  # bound on the chance of wrong leading bits, which would void the resume offer
_CHECKPOINT_DEPTH = 8  # finished blocks recorded per lane, beyond the slowest lane's
_CHECKPOINTS = 8  # per transfer; doubled for short blocks, of which a larger share is still uncertain
_SHORT_BLOCK = 1024  # bits
_CHECKPOINT_SECONDS = 2.0  # the longest interval between checkpoints,
_SECONDS_PER_LANE = 0.002  # plus this for each lane


def link_code(model: Model, bits: int, seed: int, max_uses: int, epsilon: float | None) -> Code:
    """Make a link's code, which trims as coarsely as it can without adding noticeably to epsilon."""
    return Code(model, bits, seed, max_uses, epsilon, trim=min((epsilon or 1) * 2.0**-24, 2.0**-64))


def lane_memory(code: Code) -> int:
    """Estimate the bytes that one lane is likely to need."""
    return code.typical_nodes * NODE_BYTES + code.bits // 2 + 48 * code.model.regions + 1024


class LanePlan(Plan):
    """A plan that sends the blocks of `code` in `lanes` lanes. Observers see them as part of `phase`."""

    quicker = "--sparse"

    def __init__(
        self, code: Code, payload_bytes: int, lanes: int, phase: str = "blocks", version: int = 1
    ) -> None:
        self.version = whole_number("the coding's version", version, 1, 2)
        self.capabilities = (VERSION_2,) if version == 2 else ()
        self.code = code
        self.seed = code.seed
        self.payload_bytes = payload_bytes
        self.packing = Packing.single(code.model.inputs, code.model.outputs)
        self.total_bits = 8 * payload_bytes
        self.phase = phase
        blocks = -(-self.total_bits // code.bits)
        self.lanes = whole_number("lanes", lanes, 1, min(blocks, MAX_LANES))
        block_length = None if code.epsilon else code.max_uses
        self.description = Description(False, blocks, code.bits, lanes, code.epsilon, block_length)
        self.padded = version == 1
        self.batch_rounds = max(1, min(_BATCH_ROUNDS, _BATCH_CUTS // code.model.regions // lanes))
        step = lanes if self.padded else 1
        batch = lanes * self.batch_rounds
        self.flow = Flow(step, longest=lanes, window=1, batch=batch, batches=6)
        self.memory = lanes * lane_memory(code)
        self.spare_memory = self.memory // 8 + lane_memory(code)  # trees grow, and one is copied as it does
        self.leaner = "use fewer --lanes" if lanes > 1 else None
        if self.memory > TREE_MEMORY:
            advice = "use fewer lanes" if lanes > 1 else "this channel's capacity is too low for it"
            raise ValueError(
                f"the trees would take about {size(self.memory)} of memory, over the limit of "
                f"{size(TREE_MEMORY)}: {advice}"
            )

    @functools.cached_property
    def warning(self) -> str | None:  # type: ignore[override]
        return None if self.code.epsilon else warning_for(self.code, self.total_bits)

    def sender(self, payload: Readable) -> "LaneSender":
        return LaneSender(self, payload)

    def mirror(self, store: Store | None = None, observer: Observer | None = None) -> "LaneMirror":
        return (PaddedMirror if self.padded else LaneMirror)(self, store, observer)

    def noise(self, channel: Channel, seed: int, number: int) -> Callable[[bytes], bytes]:
        """Make a noise source that draws outputs in the same way as simulations do."""
        return Noise(model_of(channel), seed, number).corrupt

    def remainder(self, payload_bytes: int, afresh: Callable[[int], Plan]) -> Plan:
        with contextlib.suppress(ValueError):
            if (plan := afresh(payload_bytes)).memory <= self.memory:
                return plan
        lanes = min(self.lanes, -(-8 * payload_bytes // self.code.bits))
        return LanePlan(self.code, payload_bytes, lanes, version=self.version)

    def is_check_due(self, sends: int) -> bool:
        """Return True after 16, 32, 64, ... rounds, and then after every 1,024."""
        return sends % 1024 == 0 or (16 <= sends < 1024 and sends.bit_count() == 1)

    def is_checkpoint_due(self, bits: float, seconds: float) -> bool:
        """Return whether a checkpoint is due. They are infrequent, because each one reads every lane."""
        count = _CHECKPOINTS * (2 if self.code.bits < _SHORT_BLOCK else 1)
        return (
            bits >= self.total_bits / count or seconds >= _CHECKPOINT_SECONDS + _SECONDS_PER_LANE * self.lanes
        )

    def span(self, block: int) -> Span:
        """Return the position of a block in the payload."""
        first_bit = block * self.code.bits
        return Span.of(first_bit, min(self.code.bits, self.total_bits - first_bit))

    def scramble(self, block: int, bits: int, value: int) -> int:
        """Convert a block's value to its message, or back."""
        return value ^ pad(self.seed, block, bits)


def state_of(lanes: Lanes) -> State:
    """Hash the lanes' digests into the transfer's."""
    digests = lanes.digests()
    digest = hashlib.sha256(struct.pack(f">{len(digests)}Q", *digests)).hexdigest()[:16]
    failure = _failure_of(lanes)
    return State(digest, lanes.done and not failure, failure)


def _failure_of(lanes: Lanes) -> str | None:
    try:
        lanes.check()
    except CodingError as error:
        return str(error)
    return None


class _LaneSide(Side):
    """The state and progress that senders and mirrors in lanes have in common."""

    _plan: LanePlan
    _lanes: Lanes

    @property
    def done(self) -> bool:
        return self._lanes.done

    def state(self) -> State:
        return state_of(self._lanes)

    def close(self) -> None:
        del self._lanes

    def _progress(self, bits: float, rounds: int) -> Progress:
        lanes = self._lanes
        return Progress(
            lanes.uses, bits, lanes.finished_blocks, rounds, paced_bits=bits, padding_uses=lanes.padding
        )


class LaneSender(_LaneSide, Sender):
    """A sender that produces one round at a time, and then waits for its feedback."""

    _lanes: SendingLanes

    def __init__(self, plan: LanePlan, payload: Readable) -> None:
        self._plan = plan
        self._payload = payload
        self._lanes = SendingLanes(plan.code, plan.total_bits, plan.lanes, plan.padded)
        self._rounds = 0
        self._waiting = False
        self.works_ahead = plan.lanes >= _MANY_LANES

    def send(self) -> bytes:
        if self._waiting or self._lanes.done:
            return b""
        symbols = self._lanes.send(self._message)
        self._waiting = True
        return symbols

    def feedback(self, outputs: bytes) -> None:
        self._lanes.feedback(outputs)
        self._rounds = self._rounds + 1
        self._waiting = False

    @property
    def check_due(self) -> bool:
        return self._lanes.done or self._plan.is_check_due(self._rounds)

    def work_ahead(self) -> None:
        self._lanes.work_ahead()

    def progress(self) -> Progress:
        """Return the progress. The bits are an expectation, since the sender's trees lag its symbols."""
        plan = self._plan
        uses = self._lanes.uses
        expected_uses = max(plan.total_bits / plan.code.bits, 1) * plan.code.expected_uses
        bits = plan.total_bits * (1 if self.done else min(uses / expected_uses, 0.99))
        return self._progress(bits, self._rounds)

    def _message(self, block: int, bits: int) -> int:
        span = self._plan.span(block)
        return self._plan.scramble(block, bits, span.extract(self._payload.read(span.start, span.length)))


class LaneMirror(_LaneSide, Mirror):
    """A mirror that finds round boundaries from the outputs alone, and buffers an incomplete round."""

    _lanes: MirrorLanes

    def __init__(self, plan: LanePlan, store: Store | None, observer: Observer | None) -> None:
        self._plan = plan
        self._store = store
        self._observer = observer
        self._lanes = MirrorLanes(plan.code, plan.total_bits, plan.lanes)
        self._watcher = observer.used if observer else None
        self._outputs = self._inputs = b""  # of a round that is not yet whole
        if observer:
            observer.lanes_began(plan.code, plan.total_bits, plan.lanes, plan.phase)

    def absorb(self, outputs: bytes, inputs: bytes | None = None) -> None:
        lanes = self._lanes
        start = 0
        lanes.check_pair(outputs, inputs)
        outputs, inputs = self._outputs + outputs, self._inputs + (inputs or b"")
        if len(inputs) != len(outputs):
            inputs = b""
        while 0 < lanes.working <= len(outputs) - start and not self.failure:
            batch = slice(start, start + lanes.working * self._plan.batch_rounds)
            rounds_before = lanes.rounds
            taken, x, y, ended = lanes.absorb_unpadded(outputs[batch], inputs[batch] or None, self._watcher)
            self._pass_on(x, y, rounds_before, ended)
            start += taken
        if self.done or self.failure:
            start = len(outputs)
        self._outputs, self._inputs = outputs[start:], inputs[start:]

    def _pass_on(self, x: bytes | None, y: bytes, rounds_before: int, ended: list[DecodedBlock]) -> None:
        """Show whole rounds to the observer, and store the blocks that ended in them."""
        if self._observer and x:
            self._observer.lanes_ran(x, y, rounds_before, ended)
        if self._store:
            for block, _, message in ended:
                span = self._plan.span(block)
                self._put(span, self._plan.scramble(block, span.bits, message))

    def checkpoint(self) -> list[tuple[int, int]]:
        """Store the finished blocks and the leading bits of the running ones, and return their ranges.

        Messages are ordered, so those that hold nearly all of a block's mass share a prefix. A long block
        can afford a wider margin, in case the channel differs slightly from the model.
        """
        plan = self._plan
        bits = self._plan.code.bits
        brackets = self._lanes.brackets(min(_CHECKPOINT_RISK / plan.lanes, 2 ** -min(bits / 16, 56)))
        slowest = min(block for block, _, _ in brackets)
        known = [(0, slowest * bits)]
        horizon = slowest + _CHECKPOINT_DEPTH * plan.lanes
        for block, low, high in brackets:
            ended = range(slowest + (block - slowest) % plan.lanes, min(block, horizon), plan.lanes)
            known += [(each * bits, (each + 1) * bits) for each in ended]
            first, last = block * bits, min((block + 1) * bits, plan.total_bits)
            agreed = (last - (low ^ high - 1).bit_length()) // 8 * 8
            if high and agreed > first:
                value = plan.scramble(block, last - first, low)
                self._put(Span.of(first, agreed - first), value >> last - agreed)
                known.append((first, agreed))
        return [(-(-start // 8), end // 8) for start, end in Ranges.of(known).before(plan.total_bits)]

    def _put(self, span: Span, value: int) -> None:
        assert self._store
        neighbours = self._store.read(span.start, span.length) if span.bits < 8 * span.length else b""
        self._store.write(span.start, span.insert(neighbours, value))

    def confine(self, allow: Callable[[int], None]) -> None:
        plan = self._plan
        besides_trees = plan.memory - plan.lanes * plan.code.typical_nodes * NODE_BYTES
        self._lanes.confine(lambda trees: allow(besides_trees + trees))

    def progress(self) -> Progress:
        return self._progress(self._lanes.resolved(), self._lanes.rounds)

    @property
    def failure(self) -> str | None:
        return _failure_of(self._lanes)

    @property
    def expected(self) -> int:
        return self._lanes.working - len(self._outputs)

    def transitions(self) -> Counts:
        return np.frombuffer(self._lanes.transition_counts(), np.int64).reshape(self._plan.packing.shape)


class PaddedMirror(LaneMirror):
    """A mirror for version 1, whose rounds have a symbol for every lane and must arrive complete."""

    def absorb(self, outputs: bytes, inputs: bytes | None = None) -> None:
        rounds_before = self._lanes.rounds
        self._pass_on(inputs, outputs, rounds_before, self._lanes.absorb(outputs, inputs, self._watcher))

    @property
    def expected(self) -> int:
        return 0 if self.done else self._plan.lanes
