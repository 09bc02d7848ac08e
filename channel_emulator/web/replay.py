"""A recording becomes the JSON that the page plays. This is the work that the recorder puts off."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_emulator.watch.recording import RecordedUse, Recording
from channel_emulator.web.legend import Json, Legend
from common.scheme import shifts
from common.scheme.model import Model

_TRACEABLE_GAIN = 2.0**36
"""Rounding errors grow as the message does. Up to this factor they stay far below a pixel."""


def describe(recording: Recording, legend: Legend, first: int = 0) -> Json:
    """Return the frames from number `first` on, and what the page needs to draw them."""
    decision = recording.decision  # read before the frames: once it is set, they are all there
    frames, code, model = recording.frames[:], recording.code, recording.code.model
    return {
        "block": recording.block,
        "bits": recording.bits,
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
    """A run is [left, right] before the update, the same after it, and log2 of its number of messages."""
    sketch = frame.sketch()
    old_edge, old, new_edge, new, log2_count = sketch.runs.astype(np.float64)
    runs = np.column_stack([old_edge - old, old_edge, new_edge - new, new_edge, log2_count])
    probed, likeliest = runs[:-1], runs[-1]
    distinct = np.append(True, np.any(probed[1:] != probed[:-1], axis=1))
    return {
        "use": frame.use,
        "u": _shift(recording, frame),
        **legend.crossing(frame.x, frame.y),
        "stretch": _rounded(recording.code.model.ratio[frame.y]),
        "runs": _rounded(probed[distinct]),
        "likeliest": _rounded(likeliest),
        "information": recording.bits - frame.self_information,
        "doubt": sketch.error_probability,
    }


def _trace(recording: Recording, frames: list[RecordedUse], place: float) -> Iterator[list[float]]:
    """With hindsight, yield the decoded message's edges before and after each of the first uses.

    An edge t moves to F(t + u) - F(u), so it can be followed for as long as no use is missing.
    """
    code = recording.code
    edges, gain = np.array([place, place + math.ldexp(1, -recording.bits)]), 1.0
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
    return shifts(recording.code.seed, recording.stream, frame.use, 1)[0]


def _rounded(values: NDArray[np.float64]) -> Any:
    return values.round(5).tolist()
