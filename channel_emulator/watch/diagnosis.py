"""Statistical tests tell whether the channel is dead, lags, or is not the one that was announced."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from channel_emulator.channel.medium import LinkState, Setup
from channel_emulator.watch.overview import Statistics
from common.channel import Channel
from common.channel import lag as lags
from common.coding.interfaces import Progress
from common.coding.packing import Counts

_THRESHOLD = 20.0  # nats: chance alone gets this far about once in 10^8 looks
_FEW, _ENOUGH = 256, 1024  # uses: a slip is unlikely in the first, and a faint channel shows in the second
_MANY_PILOTS = 2**14  # more than a working link with small alphabets needs
_REPEAT_GROWTH = 8  # a warning is repeated when the pilots have grown by this factor,
_REPEAT_SECONDS = 30.0  # or after this time


class Diagnosis:
    """This calls `warn` once for each finding about a transfer's channel."""

    def __init__(self, setup: Setup, warn: Callable[[str], None], version: int = 2) -> None:
        self._setup, self._warn = setup, warn
        self._judged, self._lag = b"", 0
        self._reported = 0
        self._learnt: Channel | None = None
        self._pilots_began = 0
        self._pilots_due = _MANY_PILOTS
        self._warned_at = 0.0
        self.dead = False
        """This is true while pilots go on, though the first of them showed nothing."""
        self.misfit = False
        """This is true once the noise has proved not to be that of the announced channel."""

    def judge_link(self, link: LinkState) -> None:
        """Report the new findings in the measurements of the user's link."""
        for finding in link.findings[self._reported :]:
            self._warn(finding)
        self._reported = len(link.findings)

    def judge_pilots(self, phase: str | None, learnt: Channel | None, progress: Progress, seconds: float) -> None:
        """Warn, now and then, while pilots go on without giving a model."""
        uses = progress.uses
        if phase != "pilots" or learnt is not self._learnt:
            self._learnt = learnt
            self._pilots_began = uses
            self._pilots_due = _MANY_PILOTS
            self._warned_at = seconds
            return
        pilots = uses - self._pilots_began
        if pilots >= self._pilots_due or (pilots and seconds >= self._warned_at + _REPEAT_SECONDS):
            self._pilots_due = max(self._pilots_due, _REPEAT_GROWTH * pilots)
            self._warned_at = seconds
            self._warn(f"{pilots:,} pilots have given the ends no model of the channel")

    def judge_dependence(self, inputs: bytes, outputs: bytes, phase: str | None) -> None:
        """Judge the first symbols of a transfer, and of each run of pilots, as soon as they are enough."""
        setup = self._setup
        self.dead &= phase == "pilots"
        known = setup.announced and setup.medium.channel
        if known or len(inputs) < _ENOUGH or inputs[:_ENOUGH] == self._judged:
            return
        self._judged, lag = inputs[:_ENOUGH], lag_of(inputs, outputs)
        if lag is None and (setup.announced or phase == "pilots"):
            self.dead = phase == "pilots"
            waiting = "" if setup.announced else " The ends send pilots until it works."
            self._warn(
                f"the outputs do not depend on the inputs, as far as {len(inputs):,} symbols show. "
                f"Is the link connected, and its level right?{waiting}"
            )
        elif lag and not self._lag:
            self._lag = lag
            cure = ". The ends allow for that only if they learn the link." if setup.announced else ""
            self._warn(lags.describe(lag) + cure)

    def judge_noise(self, counts: Counts, corrupted: NDArray[np.bool_], statistics: Statistics) -> None:
        announced = self._setup.announced
        if announced and not self.misfit and does_not_fit(counts, announced.matrix, corrupted):
            self.misfit = True
            seen, nominal = statistics.observed_noise, statistics.nominal_noise or 0
            how = f"{seen:.2%} of symbols were corrupted, against a nominal {nominal:.2%}"
            if math.isclose(seen, nominal, rel_tol=0.05):
                how = "about as many symbols were corrupted as it says, but in other ways"
            self._warn(f"the observed noise does not fit the assumed channel: {how}")


def lag_of(inputs: bytes, outputs: bytes) -> int | None:
    """Return the lag at which the outputs depend on the inputs, if there is any."""
    for x, y in ((inputs[:_FEW], outputs[:_FEW]), (inputs, outputs)):
        if _depends(x, y, 0):
            return 0
        if (lag := lags.find(x, y)[0]) and _depends(x, y, lag):
            return lag
    return None


def _depends(inputs: bytes, outputs: bytes, lag: int) -> bool:
    """Make Pearson's test of independence, which unlike the G-test keeps its mean in a sparse table."""
    x, y = np.frombuffer(inputs, np.uint8).astype(np.int64), np.roll(np.frombuffer(outputs, np.uint8), -lag)
    rows, columns, pairs = np.bincount(x), np.bincount(y), 256 * x + y
    statistic = len(x) * (float(np.sum(np.bincount(pairs)[pairs] / (rows[x] * columns[y]))) - 1)
    freedom = int(np.count_nonzero(rows) - 1) * int(np.count_nonzero(columns) - 1)
    return statistic > freedom + 5 * math.sqrt(2 * freedom) + (_THRESHOLD if lag else _THRESHOLD / 4)


def does_not_fit(
    counts: NDArray[np.int64], matrix: NDArray[np.float64], corrupted: NDArray[np.bool_]
) -> bool:
    """Make two tests, both given the inputs. The second sees a shift that a large table would hide."""
    expected = counts.sum(axis=1, keepdims=True) * matrix
    cells = np.count_nonzero(expected) - np.count_nonzero(counts.any(axis=1))
    # A G-test. In a sparse table its mean lies up to a fifth above the chi-squared law's.
    if _divergence(counts, expected) > 0.625 * cells + 4 * math.sqrt(2 * cells) + _THRESHOLD:
        return True
    halves = (corrupted, ~corrupted)
    observed_halves = np.array([counts[half].sum() for half in halves])
    return _divergence(observed_halves, np.array([expected[half].sum() for half in halves])) > _THRESHOLD


def _divergence(counts: NDArray[np.int64], expected: NDArray[np.float64]) -> float:
    seen = counts > 0
    with np.errstate(divide="ignore", over="ignore"):
        return float(np.sum(counts[seen] * np.log(counts[seen] / expected[seen])))
