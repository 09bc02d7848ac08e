"""Conversion of a recording to the JSON that the page plays. It runs only when a page asks."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.watch.recording import RecordedUse, Recording
from channel_emulator.web import regions
from channel_emulator.web.legend import Json, Legend
from common.scheme import shifts
from common.scheme.confirmation import MAJORITY
from common.scheme.model import Model

_TRACEABLE_GAIN = 2.0**36
"""The growth of a message up to which rounding errors, which grow with it, stay far below a pixel."""


def describe(recording: Recording, legend: Legend, first: int = 0) -> Json:
    """Return the frames from number `first` on, and what the page needs to draw them."""
    decision = recording.decision  # read before the frames: once it is set, they are all there
    frames = recording.frames[:]
    code = recording.code
    model = code.model
    whole = code.scheme == regions.WHOLE_MESSAGE  # its cuts are known too roughly to trace a thin message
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
        "decoded": list(_trace(recording, frames, decision.place)) if decision and not whole else [],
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
    if recording.code.scheme == regions.WHOLE_MESSAGE:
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

    An edge t moves to F(t + u) - F(u), so it can be followed for as long as no use is missing.
    """
    code = recording.code
    edges = np.array([place, place + math.ldexp(1, -recording.bits)])
    gain = 1.0
    for use, frame in enumerate(frames):
        u = _shift(recording, frame)
        region = np.searchsorted(code.model.edges[1:-1], (edges.mean() + u) % 1, side="right")
        gain *= code.model.ratio[frame.y, region]
        if frame.use != use or gain > _TRACEABLE_GAIN:
            return
        moved = _cdf(code.model, frame.y, edges + u) - _cdf(code.model, frame.y, np.array([u]))
        yield _rounded(np.concatenate([edges, moved]))
        edges = moved


def _cdf(model: Model, y: int, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the paper's F(w|y), continued past 1 so that an interval may wrap around."""
    at_edges = np.append(0, np.cumsum(np.diff(model.edges) * model.ratio[y]))
    turns, within = np.divmod(points, 1)
    values: NDArray[np.float64] = turns + np.interp(within, model.edges, at_edges)
    return values


def _shift(recording: Recording, frame: RecordedUse) -> float:
    if recording.code.scheme == "posterior-matching":
        return 0.0
    return shifts(recording.code.seed, recording.stream, frame.use, 1)[0]


def _rounded(values: NDArray[np.float64]) -> Any:
    return values.round(5).tolist()
