"""One transfer's calls to the user's link, without the I/O: their guards, results and measurements."""

from dataclasses import replace

import numpy as np

from channel_emulator.channel.medium import AlignedCall, Call, LinkState
from channel_emulator.channel.through.alignment import Aligner, Alignment
from channel_emulator.channel.through.dependence import count_pairs, evidence_at
from channel_emulator.channel.through.guards import Guards
from common.coding.interfaces import Alphabets
from common.coding.packing import SymbolArray

_RECENT = 12  # calls
_STRIP = 256  # symbols
_FIRST_POOL = 256  # symbols
_LARGEST_POOL = 2**14
_ECHO = 4  # a lag up to this may be only an echo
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
        self._pooled_inputs = bytearray()
        self._pooled_outputs = bytearray()
        self._pool_due = _FIRST_POOL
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
            aligned = self._pool(sent[guard : len(sent) - guard], outputs, offset)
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
        inputs, outputs = alignment.pairs(x, y, guard, len(x) - guard)
        lag = alignment.runs[0][1]
        self._residual_lag = lag - offset
        self._pooled_inputs.clear()
        self._pooled_outputs.clear()
        self._pool_due = _FIRST_POOL
        state = self.state
        strip = (inputs[:_STRIP].tobytes(), outputs[:_STRIP].tobytes())
        self.state = replace(
            state,
            transitions=state.transitions + count_pairs(inputs, outputs, self._alphabets),
            strip=strip if len(inputs) else state.strip,
            lag=lag,
            slips=state.slips + len(alignment.runs) - 1,
        )
        pushed_out = max(alignment.runs[-1][1] - lag, 0)  # by symbols that the link added
        return AlignedCall(
            lag=lag,
            residual_lag=lag - offset,
            echo=0 < abs(lag - offset) <= _ECHO and evidence_at(x[: 4 * _STRIP], y, offset) > _CLEAR,
            head=alignment.start,
            tail=max(len(x) - alignment.stop - pushed_out, 0),
            slips=len(alignment.runs) - 1,
            faded=alignment.faded,
            changing=alignment.changing,
        )


def _array(symbols: bytes) -> SymbolArray:
    return np.frombuffer(symbols, np.uint8)
