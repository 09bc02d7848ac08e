"""A code's parameters, which every end of a link must agree on, and their validation."""

import math
import numbers
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.scheme.confirmation import confirmation_speed
from common.scheme.model import Model

MAX_GAIN = "max-gain"
POSTERIOR_MATCHING = "posterior-matching"
WHOLE_MESSAGE = "whole-message"
SCHEMES = (MAX_GAIN, "uniform-v", POSTERIOR_MATCHING, WHOLE_MESSAGE)
MAX_BITS = 2**24
MAX_USES = 2**53
MAX_SEED = 2**64 - 1
MIN_EPSILON, DEFAULT_EPSILON, MAX_EPSILON = 1e-30, 1e-12, 0.25
FINE_TRIM = 2.0**-128
TREE_MEMORY = 256 * 2**20
NODE_BYTES = 72
_NUMPY = (np.bool_, np.ndarray)


def _plain(value: Any) -> Any:
    """Unwrap NumPy's bools and zero-dimensional arrays, which Python does not count as numbers."""
    return value.item() if isinstance(value, _NUMPY) and not value.ndim else value


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as a plain int, or raise a ValueError that names the argument."""
    try:
        number = value if type(value) is int else operator.index(_plain(value))
    except TypeError:
        raise ValueError(f"{name} must be a whole number, not {type(value).__name__}") from None
    if not low <= number <= high:
        shown = f", not {number}" if number.bit_length() < 100 else ""
        top = high if high.bit_length() < 100 else f"2**{high.bit_length()} - 1"
        raise ValueError(f"{name} must be from {low} to {top}{shown}")
    return number


def real_number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a plain float, or raise a ValueError that names the argument."""
    value = _plain(value)
    if not (isinstance(value, numbers.Real) and value <= high and not value < low):
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def read_epsilon(value: Any) -> float:
    """Validate an epsilon: a variable-length block stops once one message holds all but that much mass."""
    if type(value) is float and MIN_EPSILON <= value <= MAX_EPSILON:
        return value  # a fast path, because is_sure is called after every use
    return real_number("epsilon", value, MIN_EPSILON, MAX_EPSILON)


def overrun_limit(model: Model, bits: int, epsilon: float, scheme: str = MAX_GAIN) -> int:
    """Return the uses after which a block is given up: three times its expected length, or more."""
    due = (bits + 128) / model.information - math.log2(epsilon) / min(model.information, model.confirming)
    limit = 3 * due
    if scheme == WHOLE_MESSAGE:  # on a channel with a rare zero, its two confirming inputs may be much alike
        speed = max(confirmation_speed(model), model.information / 1000)
        limit = max(limit, (64 - math.log2(epsilon)) / speed)
    return min(math.ceil(limit), MAX_USES)


@dataclass(frozen=True)
class Code:
    """The parameters of blocks of `bits` bits.

    With an `epsilon`, a block stops once one message holds all but that much mass, or fails at `max_uses`.
    Without one, it takes exactly `max_uses`. A trim drops up to `trim` of the mass from each end of the
    tree, and the trees may take `memory` bytes in all.
    """

    model: Model
    bits: int
    seed: int = 0
    max_uses: int = MAX_USES
    epsilon: float | None = None
    scheme: str = MAX_GAIN
    trim: float = FINE_TRIM
    memory: int = TREE_MEMORY

    def __post_init__(self) -> None:
        vars(self).update(  # as plain numbers, because NumPy's would overflow
            bits=whole_number("bits", self.bits, 1, MAX_BITS),
            seed=whole_number("seed", self.seed, 0, MAX_SEED),
            max_uses=whole_number("the block length", self.max_uses, 1, MAX_USES),
            epsilon=None if self.epsilon is None else read_epsilon(self.epsilon),
        )
        if not (isinstance(self.scheme, str) and self.scheme in SCHEMES):
            raise ValueError(f"scheme must be one of {', '.join(SCHEMES)}, not {self.scheme!r}")

    @property
    def expected_uses(self) -> float:
        """The approximate length of a block: the uses to find the message, and then to confirm it."""
        if self.epsilon is None:
            return self.max_uses
        return (self.bits + 1) / self.model.information - math.log2(self.epsilon) / self.model.confirming

    @property
    def typical_nodes(self) -> int:
        """The usual peak size of a tree. Each use adds a run for each region, which lasts until trimmed."""
        remembered = (16 - math.log2(self.trim or FINE_TRIM)) / self.model.forgetting
        regions = self.model.regions
        runs = min(2 * (regions - 1) * remembered, 1.5 * regions * self.expected_uses)  # fitted to trials
        return math.ceil(min(1.25 * runs + 128, 2 ** min(self.bits, 62))) + 3 * regions

    @property
    def least_nodes(self) -> int:
        """A size that a tree almost surely reaches, whereas `typical_nodes` is an overestimate.

        Each cut adds a run while messages far outnumber runs, and a run lasts until its mass is negligible.
        Trimming is only periodic, which in trials added a quarter or more.
        """
        searching = (self.bits - math.log2(self.typical_nodes)) / self.model.information
        lasting = -1.2 * math.log2(self.trim) / self.model.fading if self.trim else math.inf
        return math.floor(self.model.regions * max(min(searching, lasting, self.max_uses), 0))

    @property
    def nodes(self) -> int:
        """The initial capacity of a tree, which grows as needed."""
        return min(self.typical_nodes + 2, 2**16)
