"""One transfer's calls to the user's link, without the I/O: their guards, results and measurements."""

from dataclasses import replace

import numpy as np

from channel_emulator.channel.medium import AlignedCall, Call, LinkState
from channel_emulator.channel.through.alignment import Aligner, Alignment
from channel_emulator.channel.through.dependence import count_pairs, evidence_at, overlap
from channel_emulator.channel.through.guards import Guards
from common.coding.interfaces import Alphabets
from common.coding.packing import SymbolArray

_RECENT = 12  # calls
_STRIP = 256  # symbols
_FIRST_POOL = 256  # symbols
_LARGEST_POOL = 2**14
_ECHO = 4  # a lag up to this may be only an echo
_EDGE = 16  # symbols, by which the measured edge of a damaged stretch may be off
_CLEAR = 12.0  # nats


class Calls:
    """The calls of one transfer. For each, pass the result of `prepare` to the link, and that to `finish`.

    Calls that are too short or too faint to be aligned alone are pooled, and aligned together.
    """

    def __init__(self, alphabets: Alphabets, longest: int, guard: int) -> None:
        self._alphabets = alphabets
        self._guard = guard
        self._guards = Guards(guard, alphabets)
        self._aligner = Aligner(alphabets)
        self._residual_lag = 0
        self._empty_pool()
        self.room = longest - 2 * guard
        """The most inputs in one call, besides its guards."""
        self.state = LinkState(np.zeros(alphabets, np.int64), guard=guard, longest=longest)

    def prepare(self, inputs: bytes) -> bytes:
        """Return the symbols to send for some inputs, and count the call."""
        state = self.state
        self.state = replace(state, calls=state.calls + 1, guard_uses=state.guard_uses + 2 * self._guard)
        return self._guards.around(inputs)

    def finish(self, sent: bytes, result: bytes) -> bytes:
        """Return one output for each input between the guards. Missing outputs are zeros."""
        count = len(sent) - 2 * self._guard
        offset = self._guards.locate(_array(result), count) if result else 0
        outputs = result[self._guard + offset :][:count].ljust(count, b"\0")
        self._measure(sent, result, offset, outputs)
        return outputs

    def _measure(self, sent: bytes, result: bytes, offset: int, outputs: bytes) -> None:
        x = _array(sent)
        y = _array(result)
        guard = self._guard
        worth_trying = min(len(x), len(y)) >= self._aligner.shortest
        alignment = self._aligner.align(x, y, offset + self._residual_lag) if worth_trying else None
        aligned: AlignedCall | None
        if alignment:
            aligned = self._count(alignment, x, y, offset, guard)
        else:
            aligned = self._pool(sent[guard : len(sent) - guard], outputs, offset) if result else None
        state = self.state
        self.state = replace(
            state,
            lost_calls=state.lost_calls + (not result),
            unaligned=0 if aligned else state.unaligned + len(sent),
            evidence_per_use=self._aligner.rise,
            recent=(*state.recent, Call(len(sent), len(result), aligned))[-_RECENT:],
        )

    def _pool(self, inputs: bytes, outputs: bytes, offset: int) -> AlignedCall | None:
        """Add a call to the pool, and try to align the pool if it has grown enough."""
        if self.state.lag is not None and not _is_constant(_array(outputs)):
            pairs = overlap(_array(inputs), _array(outputs), self._residual_lag)
            self._presumed += count_pairs(*pairs, self._alphabets)
        if len(inputs) >= _LARGEST_POOL:
            return None
        self._pooled_inputs += inputs
        self._pooled_outputs += outputs
        size = len(self._pooled_inputs)
        if size < max(self._pool_due, self._aligner.shortest):
            return None
        x = _array(bytes(self._pooled_inputs))
        y = _array(bytes(self._pooled_outputs))
        if alignment := self._aligner.align(x, y, self._residual_lag):
            self._presumed[:] = 0
            aligned = self._count(alignment, x, y, 0, 0)
            self.state = replace(self.state, lag=aligned.lag + offset)
            return replace(aligned, lag=aligned.lag + offset, head=0, tail=0, pooled=True)
        self._pool_due = min(size, _LARGEST_POOL) * 3 // 2
        del self._pooled_inputs[:-_LARGEST_POOL], self._pooled_outputs[:-_LARGEST_POOL]
        return None

    def _count(
        self, alignment: Alignment, x: SymbolArray, y: SymbolArray, offset: int, guard: int
    ) -> AlignedCall:
        """Add the aligned pairs between the guards to the state, and empty the pool."""
        lag = alignment.runs[0][1]
        residual_lag = lag - offset
        echo = 0 < abs(residual_lag) <= _ECHO and evidence_at(x[: 4 * _STRIP], y, offset) > _CLEAR
        # Damage at either end is noise like any other, unless it is all one symbol, which is padding.
        start = alignment.start if _is_constant(alignment.pairs(x, y, 0, alignment.start - _EDGE)[1]) else 0
        padded = _is_constant(alignment.pairs(x, y, alignment.stop + _EDGE, len(x))[1])
        stop = alignment.stop if padded else len(x)
        counts = count_pairs(
            *alignment.pairs(x, y, max(start, guard), min(stop, len(x) - guard)), self._alphabets
        )
        if residual_lag == self._residual_lag:
            counts += self._presumed
        first = max(alignment.start, guard)
        inputs, outputs = alignment.pairs(x, y, first, min(first + _STRIP, alignment.stop, len(x) - guard))
        state = self.state
        self.state = replace(
            state,
            transitions=state.transitions + counts,
            strip=(inputs.tobytes(), outputs.tobytes()) if len(inputs) else state.strip,
            lag=offset if echo else lag,
            slips=state.slips + len(alignment.runs) - 1,
        )
        self._residual_lag = residual_lag
        self._empty_pool()
        pushed_out = max(alignment.runs[-1][1] - lag, 0)  # by symbols that the link added
        return AlignedCall(
            lag=lag,
            residual_lag=residual_lag,
            echo=echo,
            head=alignment.start,
            tail=max(len(x) - alignment.stop - pushed_out, 0),
            slips=len(alignment.runs) - 1,
            faded=alignment.faded,
            changing=alignment.changing,
        )

    def _empty_pool(self) -> None:
        self._pooled_inputs = bytearray()
        self._pooled_outputs = bytearray()
        self._pool_due = _FIRST_POOL
        self._presumed = np.zeros(self._alphabets, np.int64)
        """Counts of the unaligned calls at the last known lag. They stand if the next call has it too."""


def _is_constant(symbols: SymbolArray) -> bool:
    return len(symbols) > _EDGE and bool((symbols == symbols[0]).all())


def _array(symbols: bytes) -> SymbolArray:
    return np.frombuffer(symbols, np.uint8)
