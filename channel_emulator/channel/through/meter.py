"""Measurement of the user's link from both sides of each call, for figures and warnings."""

from dataclasses import dataclass, replace

import numpy as np

from channel_emulator.channel.medium import AlignedCall, Call, LinkState
from channel_emulator.channel.through.alignment import Aligner, Alignment
from channel_emulator.channel.through.dependence import count_pairs, evidence_at, overlap
from common.coding.interfaces import Alphabets
from common.coding.packing import Counts, SymbolArray

_RECENT = 12  # calls
_STRIP = 256  # symbols
_FIRST_POOL = 256  # symbols
_LARGEST_POOL = 2**14
_ECHO = 4  # a lag up to this may be only an echo
_EDGE = 16  # symbols, by which the measured edge of a damaged stretch may be off
_BLOCK = 128  # symbols, over which a changing link is taken as steady
_BLOCKS = 8
_CLEAR = 12.0  # nats


@dataclass
class _Pool:
    """The calls since the last one that was aligned."""

    presumed: Counts
    """Their counts at the last known lag, which stand if the next call has that lag too."""
    inputs: bytes = b""
    outputs: bytes = b""
    due: int = _FIRST_POOL
    """The size at which to try to align them together."""


class Meter:
    """The measurement of one transfer's calls.

    Calls that are too short or too faint to be aligned alone are pooled, and aligned together. Once the
    link has proved steady, its lag is only spot-checked, but every pair is still counted.
    """

    def __init__(self, alphabets: Alphabets) -> None:
        self._alphabets = alphabets
        self._aligner = Aligner(alphabets)
        self._residual_lag = 0
        self._untested = (_array(b""), _array(b""))
        self._pool = _Pool(np.zeros(self._alphabets, np.int64))

    def measure(self, state: LinkState, inputs: bytes, result: bytes, offset: int) -> LinkState:
        """Return the state after a call. `inputs` lay between guards, which showed a lag of `offset`."""
        start = state.guard + offset
        x = _array(inputs)
        y = _array(result)
        expected = start + self._residual_lag
        alignment = confirmed = self._aligner.confirm(x, y, expected) if _is_steady(state) else None
        if not confirmed and min(len(x), len(y)) >= self._aligner.shortest:
            alignment = self._aligner.align(x, y, expected)
        pooled = not alignment
        if pooled and result:
            x, y = self._add_to_pool(inputs, result[start:][: len(inputs)], state.lag is not None)
            start = 0
            alignment = self._align_pool(x, y)

        aligned = None
        if alignment:
            aligned = _describe(alignment, x, y, start, offset, state.guard)
            if pooled:
                aligned = replace(aligned, head=0, tail=0, pooled=True)
            state = self._count(state, alignment, aligned, x, y)
            if not confirmed:
                change = self._test_for_change(*alignment.pairs(x, y, alignment.start, alignment.stop))
                state = replace(state, changes=max(state.changes + change, 0))
        call = Call(len(inputs) + 2 * state.guard, len(result), aligned)
        return replace(
            state,
            lost_calls=state.lost_calls + (not result),
            unaligned=0 if aligned else state.unaligned + len(inputs),
            evidence_per_use=self._aligner.rise,
            furthest=max(state.furthest, call.end or 0),
            recent=(*state.recent, call)[-_RECENT:],
        )

    def _count(
        self, state: LinkState, alignment: Alignment, call: AlignedCall, x: SymbolArray, y: SymbolArray
    ) -> LinkState:
        """Add an aligned call to the state, and empty the pool."""
        # Damage at either end is noise like any other, unless it is all one symbol, which is padding.
        head = alignment.pairs(x, y, 0, alignment.start - _EDGE)[1]
        tail = alignment.pairs(x, y, alignment.stop + _EDGE, len(x))[1]
        start = alignment.start if _is_constant(head) else 0
        stop = alignment.stop if _is_constant(tail) else len(x)
        counts = count_pairs(*alignment.pairs(x, y, start, stop), self._alphabets)
        if call.residual_lag == self._residual_lag and not call.pooled:
            counts += self._pool.presumed
        self._residual_lag = call.residual_lag
        self._pool = _Pool(np.zeros(self._alphabets, np.int64))
        inputs, outputs = alignment.pairs(
            x, y, alignment.start, min(alignment.start + _STRIP, alignment.stop)
        )
        return replace(
            state,
            transitions=state.transitions + counts,
            strip=(inputs.tobytes(), outputs.tobytes()) if len(inputs) else state.strip,
            lag=call.lag - call.residual_lag if call.echo else call.lag,
            slips=state.slips + call.slips,
        )

    def _test_for_change(self, inputs: SymbolArray, outputs: SymbolArray) -> int:
        """Take more aligned pairs. Return 1 if the link is changing, -1 if not, and 0 if they are too few."""
        x = np.append(self._untested[0], inputs)
        y = np.append(self._untested[1], outputs)
        if len(x) < _BLOCKS * _BLOCK:
            self._untested = (x, y)
            return 0
        self._untested = (x[:0].copy(), y[:0].copy())
        return 1 if _is_changing(x, y) else -1

    def _add_to_pool(
        self, inputs: bytes, outputs: bytes, lag_is_known: bool
    ) -> tuple[SymbolArray, SymbolArray]:
        """Add a call that was not aligned, and return the inputs and outputs in the pool."""
        if lag_is_known and not _is_constant(_array(outputs)):
            pairs = overlap(_array(inputs), _array(outputs), self._residual_lag)
            self._pool.presumed += count_pairs(*pairs, self._alphabets)
        if len(inputs) < _LARGEST_POOL:
            self._pool.inputs += inputs
            self._pool.outputs += outputs.ljust(len(inputs), b"\0")
        return _array(self._pool.inputs), _array(self._pool.outputs)

    def _align_pool(self, x: SymbolArray, y: SymbolArray) -> Alignment | None:
        """Try to align the pool, if it has grown enough since the last try."""
        if len(x) < max(self._pool.due, self._aligner.shortest):
            return None
        self._pool.due = min(len(x), _LARGEST_POOL) * 3 // 2
        self._pool.inputs = self._pool.inputs[-_LARGEST_POOL:]
        self._pool.outputs = self._pool.outputs[-_LARGEST_POOL:]
        return self._aligner.align(x, y, self._residual_lag)


def _describe(
    alignment: Alignment, x: SymbolArray, y: SymbolArray, start: int, offset: int, guard: int
) -> AlignedCall:
    """Describe an alignment, given that the guards put the outputs at `start`, which is `offset` late."""
    first_lag = alignment.runs[0][1]
    residual_lag = first_lag - start
    pushed_out = max(alignment.runs[-1][1] - first_lag, 0)  # by symbols that the link added
    tail = len(x) - alignment.stop - pushed_out
    return AlignedCall(
        lag=offset + residual_lag,
        residual_lag=residual_lag,
        echo=0 < abs(residual_lag) <= _ECHO and evidence_at(x[: 4 * _STRIP], y, start) > _CLEAR,
        head=guard + alignment.start if alignment.start else 0,
        tail=guard + tail if tail > 0 else 0,
        slips=len(alignment.runs) - 1,
        faded=alignment.faded,
    )


def _is_steady(state: LinkState) -> bool:
    """Return whether all the recent calls were aligned alone, with no slips and no damage at their ends."""
    calls = [call.aligned for call in state.recent if call.aligned and not call.aligned.pooled]
    whole = all(not call.slips and call.head + call.tail <= abs(call.residual_lag) for call in calls)
    return len(calls) == _RECENT and whole and not state.changes


def _is_changing(x: SymbolArray, y: SymbolArray) -> bool:
    """Return whether most short blocks of aligned pairs show far more dependence apart than together."""
    # The blocks are unevenly spaced, so that a periodic change cannot fall in step with them.
    starts = _BLOCK * np.arange(_BLOCKS) + (len(x) - _BLOCKS * _BLOCK) * np.linspace(0, 1, _BLOCKS) ** 1.5
    blocks = starts.astype(np.intp)[:, None] + np.arange(_BLOCK)
    apart = float(np.median([evidence_at(x[block], y[block], 0) for block in blocks]))
    return apart > _CLEAR and _BLOCKS * apart > 3 * evidence_at(x[blocks.ravel()], y[blocks.ravel()], 0)


def _is_constant(symbols: SymbolArray) -> bool:
    return len(symbols) > _EDGE and bool((symbols == symbols[0]).all())


def _array(symbols: bytes) -> SymbolArray:
    return np.frombuffer(symbols, np.uint8)
