"""Conversion of a recording to the JSON that the page plays. It runs only when a page asks."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.watch.recording import RecordedUse, Recording
from channel_emulator.web import regions
from channel_emulator.web.legend import Json, Legend
from common.channel import Channel
from common.scheme import Decoder, shifts
from common.scheme.code import POSTERIOR_MATCHING, WHOLE_MESSAGE
from common.scheme.confirmation import MAJORITY

_TRACEABLE_BITS = 36
"""How far a message may grow, in bits, while the rounding error in `Decision.place` stays invisible."""
_REPLAYED_BITS = 256
"""The most bits with which a block is replayed. Longer messages look the same in the first uses."""


def describe(recording: Recording, legend: Legend, first: int = 0) -> Json:
    """Return the frames from number `first` on, and what the page needs to draw them."""
    decision = recording.decision  # read before the frames: once it is set, they are all there
    frames = recording.frames[:]
    code = recording.code
    model = code.model
    return {
        "block": recording.block,
        "bits": recording.bits,
        "scheme": code.scheme,
        "epsilon": code.epsilon,
        "slope": model.information,
        "uses": decision.uses if decision else None,
        "expected_uses": recording.bits / model.information if code.epsilon else code.max_uses,
        "symbols": model.symbols.tolist(),
        "edges": _rounded(model.edges),
        "decoded": list(_trace(recording, frames, decision.place)) if decision else [],
        "frames": [_frame(recording, frame, legend) for frame in frames[first:]],
    }


def _frame(recording: Recording, frame: RecordedUse, legend: Legend) -> Json:
    """Describe a use. Each run has its two edges before the update, the two after, and log2 of its count."""
    sketch = frame.sketch()
    old_edge, old, new_edge, new, log2_count = sketch.runs.astype(np.float64)
    runs = np.column_stack([old_edge - old, old_edge, new_edge - new, new_edge, log2_count])
    probed = runs[:-1]
    likeliest = runs[-1]
    distinct = np.append(True, np.any(probed[1:] != probed[:-1], axis=1))
    model = recording.code.model
    u = _shift(recording, frame)
    own_regions = None
    if recording.code.scheme == WHOLE_MESSAGE:
        leaders = runs[(old > MAJORITY) & (log2_count == 0), :2]
        own_regions = (
            regions.confirming(model, leaders[0], u)
            if len(leaders)
            else regions.rounded(model, runs[:, :2], u)
        )
    return {
        "use": frame.use,
        "u": u,
        "regions": own_regions and own_regions.describe(),
        **legend.crossing(frame.x, frame.y),
        "stretch": _rounded(own_regions.stretch(model, frame.y) if own_regions else model.ratio[frame.y]),
        "runs": _rounded(probed[distinct]),
        "likeliest": _rounded(likeliest),
        "information": recording.bits - frame.self_information,
        "doubt": sketch.error_probability,
    }


def _trace(recording: Recording, frames: list[RecordedUse], place: float) -> Iterator[list[float]]:
    """Yield the decoded message's edges before and after each of the first uses.

    The recording omits thin runs, so this replays the outputs, for as long as no use is missing.
    """
    code = recording.code
    bits = min(recording.bits, _REPLAYED_BITS)
    message = min(int(math.ldexp(place, bits)), 2**bits - 1)
    channel = Channel(code.model.matrix, code.model.input_pmf)
    own_shifts = None if code.scheme == POSTERIOR_MATCHING else (_shift(recording, frame) for frame in frames)
    decoder = Decoder(channel, bits, shifts=own_shifts, scheme=code.scheme)
    before = [place, place + math.ldexp(1, -bits)]
    for frame in frames:
        if frame.use != decoder.uses:
            return
        decoder.receive(frame.y)
        if bits + decoder.log2_probability(message) > _TRACEABLE_BITS:
            return
        earlier = (run for run in decoder.runs() if run.first < message)
        left = sum(run.mass * min((message - run.first) / run.count, 1) for run in earlier)
        after = [left, left + decoder.probability(message)]
        yield _rounded(np.array(before + after))
        before = after


def _shift(recording: Recording, frame: RecordedUse) -> float:
    if recording.code.scheme == POSTERIOR_MATCHING:
        return 0.0
    return shifts(recording.code.seed, recording.stream, frame.use, 1)[0]


def _rounded(values: NDArray[np.float64]) -> Any:
    return values.round(5).tolist()
