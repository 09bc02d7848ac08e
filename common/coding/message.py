"""The plan for a single message: one block of k bits, exactly as in the paper.

The message is the payload, read as a big-endian integer. It has no scrambling, name or hash, so its
symbols are those of ``Encoder(channel, bits=k, message=m, seed=seed)``, and nothing verifies the result.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from common.channel import Channel
from common.coding.choices import Choices
from common.coding.interfaces import (
    MAX_MESSAGE,
    MESSAGE,
    Description,
    Estimate,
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
from common.coding.lanes import lane_memory
from common.coding.packing import Counts, Packing
from common.scheme._kernel import Noise, Posterior, check_symbols, shifts
from common.scheme.code import (
    DEFAULT_EPSILON,
    MAX_GAIN,
    NODE_BYTES,
    POSTERIOR_MATCHING,
    TREE_MEMORY,
    Code,
    overrun_limit,
    whole_number,
)
from common.scheme.coders import model_of
from common.scheme.errors import CodingError
from common.scheme.model import Model
from common.scheme.runs import Runs
from common.text import size

_EARLY_CHECKS, _LATE_CHECKS = 16, 256  # uses between two checks: up to use 256, and after it


class MessagePlan(Plan):
    """The terms for one message of `payload_bytes` bytes. The plan does not contain the message.

    With an `epsilon`, the block ends once the doubt is at most that, and fails at `max_uses`.
    Without one, it takes exactly `max_uses` uses.
    """

    is_message = True
    version = 1
    capabilities = (MESSAGE,)
    flow = Flow(step=1, longest=1, window=1, batch=_LATE_CHECKS, batches=6)

    def __init__(
        self, model: Model, payload_bytes: int, seed: int, max_uses: int, epsilon: float | None, scheme: str
    ) -> None:
        self.payload_bytes = whole_number("the message's length in bytes", payload_bytes, 1, MAX_MESSAGE)
        self.code = code = Code(model, 8 * payload_bytes, seed, max_uses, epsilon, scheme)
        self.seed = code.seed
        self.scheme = code.scheme
        self.packing = Packing.single(model.inputs, model.outputs)
        self.description = Description(False, 1, code.bits, 1, epsilon, None if epsilon else max_uses)
        self.memory = self.spare_memory = lane_memory(code)  # a tree is copied when it grows
        if self.memory > TREE_MEMORY:
            raise ValueError(
                f"the message's tree would take about {size(self.memory)} of memory, over the limit of "
                f"{size(TREE_MEMORY)}: this channel's capacity is too low for a message of that length"
            )

    def sender(self, payload: Readable) -> "MessageSender":
        return MessageSender(self.code, payload.read(0, self.payload_bytes))

    def mirror(self, store: Store | None = None, observer: Observer | None = None) -> "MessageMirror":
        """Make a mirror. It does not use the `store`: its result is `Mirror.decoded`."""
        return MessageMirror(self.code, observer)

    def noise(self, channel: Channel, seed: int, number: int) -> Callable[[bytes], bytes]:
        return Noise(model_of(channel), seed, number).corrupt

    def remainder(self, payload_bytes: int, afresh: Callable[[int], Plan]) -> Plan:
        raise ValueError("a single message cannot be resumed")

    def is_check_due(self, sends: int) -> bool:
        return _is_check_due(sends)

    def is_checkpoint_due(self, bits: float, seconds: float) -> bool:
        return False


def plan_message(
    choices: Choices, model: Model, capacity: float, seed: int, payload_bytes: int
) -> MessagePlan:
    """Plan a message: of fixed length if the `choices` give a length or a rate, else of variable length."""
    bits = 8 * payload_bytes
    scheme = choices.scheme or MAX_GAIN
    if uses := choices.message_length(capacity):
        return MessagePlan(model, payload_bytes, seed, uses, None, scheme)
    epsilon = choices.epsilon or DEFAULT_EPSILON
    limit = overrun_limit(model, bits, epsilon, scheme)
    return MessagePlan(model, payload_bytes, seed, limit, epsilon, scheme)


class _MessageSide(Side):
    """The pseudo posterior and the stopping rule, which the sender and the mirrors share."""

    def __init__(self, code: Code, message: int | None) -> None:
        self._code = code
        self._posterior = Posterior(code, message)
        self._done = False
        self._failure: str | None = None

    @property
    def done(self) -> bool:
        return self._done

    def state(self) -> State:
        return State(f"{self._posterior.digest:016x}", self._done, self._failure)

    def progress(self) -> Progress:
        code = self._code
        uses = self._posterior.uses
        if self._done:
            bits = float(code.bits)
        elif code.epsilon is None:
            bits = code.bits * uses / code.max_uses
        else:
            runs = Runs(self._posterior.runs())
            bits = max(code.bits + runs.log2_probability(runs.first_message(runs.likeliest)), 0)
        return Progress(uses, bits, blocks=int(self._done), round_trips=uses, paced_bits=bits)

    def close(self) -> None:
        del self._posterior

    @property
    def _stopped(self) -> bool:
        return self._done or self._failure is not None

    def _update(self, y: int) -> None:
        """Take in an output, after the shift. Whether the block stops depends on the outputs alone."""
        try:
            self._posterior.update(y)
        except CodingError as error:
            self._failure = str(error)
            return
        self._done = self._posterior.finished
        if not self._done and self._posterior.uses >= self._code.max_uses:
            self._failure = _overrun(self._code)


class MessageSender(_MessageSide, Sender):
    """The transmitter's side of a message.

    If the real channel is far from the assumed one, the true message can be ruled out, and then trimmed
    from the tree. Stopping there would tell the receiver something about the message, outside the
    channel. So the sender carries on as a mirror, sends a constant input, and the decoding is wrong.
    """

    def __init__(self, code: Code, message: bytes) -> None:
        super().__init__(code, int.from_bytes(message))
        self._outputs = bytearray()
        self._waiting = False
        self._lost = False

    def send(self) -> bytes:
        if self._waiting or self._stopped:
            return b""
        try:
            self._posterior.shift()
        except CodingError:
            self._become_mirror()
        self._waiting = True
        return bytes([self._code.model.symbols[0] if self._lost else self._posterior.send()])

    def feedback(self, outputs: bytes) -> None:
        if not self._waiting or len(outputs) != 1:
            raise ValueError("a message takes one symbol of feedback after each use")
        check_symbols(outputs, self._code.model.outputs)
        self._waiting = False
        self._outputs += outputs
        self._update(outputs[0])

    @property
    def check_due(self) -> bool:
        return self._stopped or _is_check_due(len(self._outputs))

    def _become_mirror(self) -> None:
        """Rebuild the posterior as a mirror's. If the shift failed for another cause, it fails again here."""
        self._lost = True
        self._posterior = Posterior(self._code)
        for y in self._outputs:
            self._posterior.shift()
            self._posterior.update(y)
        self._posterior.shift()


class MessageMirror(_MessageSide, Mirror):
    """The receiver's side of a message, and the emulator's. An observer sees it as one block in one lane."""

    def __init__(self, code: Code, observer: Observer | None) -> None:
        super().__init__(code, None)
        self._observer = observer
        self._allow: Callable[[int], None] | None = None
        self._transitions = np.zeros((code.model.inputs, code.model.outputs), np.int64)
        self._next_recorded = 0
        """The next use that the observer wants to see through `Observer.used`."""
        if observer:
            observer.lanes_began(code, code.bits, 1, "blocks")

    def absorb(self, outputs: bytes, inputs: bytes | None = None) -> None:
        check_symbols(outputs, self._code.model.outputs)
        if inputs is not None:
            check_symbols(inputs, self._code.model.inputs)
            if len(inputs) != len(outputs):
                raise ValueError("there must be one input for each output")
        self._make_room(len(outputs))
        first = self._posterior.uses
        taken = 0
        while taken < len(outputs) and not self._stopped:
            self._use(inputs[taken] if inputs else None, outputs[taken])
            taken += 1
        if self._observer and inputs and taken:
            decoded = self.decoded
            ended = [(0, first + taken, int.from_bytes(decoded.message))] if decoded else []
            self._observer.lanes_ran(inputs[:taken], outputs[:taken], first, ended)

    @property
    def decoded(self) -> Estimate | None:
        return _estimate(self._posterior, self._code) if self._done else None

    @property
    def failure(self) -> str | None:
        return self._failure

    @property
    def expected(self) -> int:
        return 0 if self._done else 1

    def transitions(self) -> Counts:
        return self._transitions.copy()

    def checkpoint(self) -> list[tuple[int, int]]:
        return []

    def confine(self, allow: Callable[[int], None]) -> None:
        self._allow = allow

    def _make_room(self, uses: int) -> None:
        """Reserve the most memory that the tree can need after `uses` more uses."""
        if self._allow:
            nodes = len(Runs(self._posterior.runs()).masses) + 3 * self._code.model.regions * uses
            self._allow(nodes * NODE_BYTES)

    def _use(self, x: int | None, y: int) -> None:
        posterior = self._posterior
        i = posterior.uses
        try:
            posterior.shift()
        except CodingError as error:
            self._failure = str(error)
            return
        observer = None if x is None else self._observer
        before = posterior.runs() if observer and i == self._next_recorded else None
        self._update(y)
        if x is not None:
            self._transitions[x, y] += 1
        if observer and x is not None:
            if before:
                self._next_recorded = observer.used(0, i, x, y, before, posterior.runs())
            observer.message_used(_Use(i, x, y, self._stopped, posterior, self._code))


@dataclass
class _Use:
    """A `MessageUse` that reads the mirror's posterior on demand."""

    i: int
    x: int
    y: int
    last: bool
    posterior: Posterior
    code: Code

    @property
    def u(self) -> float:
        return 0.0 if self.code.scheme == POSTERIOR_MATCHING else shifts(self.code.seed, 0, self.i, 1)[0]

    def log2_probability(self, message: bytes) -> float:
        return Runs(self.posterior.runs(), self.posterior.origin()).log2_probability(int.from_bytes(message))

    def estimate(self) -> Estimate:
        return _estimate(self.posterior, self.code)


def _is_check_due(uses: int) -> bool:
    return uses % (_EARLY_CHECKS if uses < _LATE_CHECKS else _LATE_CHECKS) == 0


def _estimate(posterior: Posterior, code: Code) -> Estimate:
    message, probability = Runs(posterior.runs(), posterior.origin()).estimate()
    return Estimate(message.to_bytes(code.bits // 8), probability)


def _overrun(code: Code) -> str:
    """Explain why a block of variable length was given up. Mirrors compare this text."""
    return (
        f"the receiver was still not sure of the message after {code.max_uses:,} uses, far more than "
        "expected: the channel is much noisier than assumed, or this scheme stalls on it"
    )
