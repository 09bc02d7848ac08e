"""Warnings about a transfer's channel: that it is dead, misaligned, unlearnable, or not the announced one."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from channel_emulator.channel.medium import LinkState, Setup
from channel_emulator.channel.through.dependence import evidence_at
from channel_emulator.watch.advice import Advice, advise, steady_lag
from channel_emulator.watch.overview import Statistics
from common.channel import Channel
from common.channel import lag as lags
from common.coding.interfaces import Progress
from common.coding.packing import Counts
from common.text import counted

_THRESHOLD = 20.0  # nats: chance alone gets this far about once in 10^8 tests
_FAINT = 6.0  # nats: with less evidence of dependence than this, a channel is called dead
_ENOUGH = 1024  # uses, in which a faint channel shows
_DEAD_LINK = 3000  # uses: by then the calls have outgrown the usual lags and losses
_OUTAGE = 4  # calls in a row, on a link that has worked before
_MANY_CHANGES = 3
_MANY_PILOTS = 2**14  # more than a working channel with small alphabets needs
_MANY_SOUNDINGS = 4  # round trips of pilots
_HOPELESS_PILOTS = 2**21  # a live link with a known fault is given up after so many pilots,
_HOPELESS_SOUNDINGS = 8  # in at least so many round trips
_REPEAT_GROWTH = 8  # the warning about pilots is repeated when they have grown by this factor,
_REPEAT_SECONDS = 30.0  # or after this time, or half of the time that they have taken, if that is longer
_MESSAGE_GUARD = 100  # symbols beyond the lag, when the noise has not been measured
_SPARSE = ", and send with --sparse, whose long calls need far fewer guards"
_CHANGING = (
    "the way in which the outputs depend on the inputs keeps changing, as when a carrier's phase drifts. "
    "The link itself must track that"
)


class Diagnosis:
    """The judge of one transfer's channel, which calls `warn` with each finding.

    `version` is that of the transfer's coding. Only version 2 corrects lags and slips.
    `could_be_sparse` says that --sparse would give this transfer longer calls.
    """

    def __init__(
        self, setup: Setup, warn: Callable[[str], None], version: int = 2, could_be_sparse: bool = False
    ) -> None:
        self._setup = setup
        self._warn = warn
        self._ends_realign = setup.announced is None and version >= 2
        self._could_be_sparse = could_be_sparse
        self._link: LinkState | None = None
        self._advice: dict[str, Advice] = {}
        """The advice given so far, by its setting."""
        self._reported: set[str] = set()
        self._judged_opening = b""
        self._piloting = setup.announced is None
        self._learnt: Channel | None = None
        self._before_pilots = self._before_live_pilots = Progress()
        self._pilots_due = self._many_pilots = max(_MANY_PILOTS, 4 * math.prod(setup.medium.alphabets))
        self._pilots_began_at = self._pilots_warned_at = 0.0
        self.dead = False
        """Whether the ends are sending pilots whose outputs do not depend on their inputs."""
        self.misfit = False
        """Whether the noise has proved not to be that of the announced channel."""
        self.hopeless: str | None = None
        """The reason to end the transfer, if only a change to the link's file can help it."""

    def explain(self, reason: str) -> str:
        """Add the link's known fault, if any, to the reason for a failure of the coding."""
        cause = ". Also, ".join(map(str, self._advice.values()))
        if cause or "changing" in self._reported:
            return f"{reason.removesuffix('.')}. The likely cause is that {cause or _CHANGING}."
        return reason

    def judge_link(self, link: LinkState) -> None:
        """Judge the measurements of the user's link, after a call."""
        self._link = link
        self._judge_silence(link)
        if advice := advise(link, self._ends_realign):
            self._give(advice)
        elif not self._advice and (lag := steady_lag(link)):
            self._warn_once("lag", f"{lags.describe(lag)}, which the ends correct")
        if link.changes >= _MANY_CHANGES:
            self._warn_once("changing", _CHANGING)
        if link.slips and not self._ends_realign:
            cure = "leave out --assume" if self._setup.announced else "upgrade the ends"
            self._warn_once(
                "slips", f"the link loses or adds symbols inside a call. To have that corrected, {cure}"
            )

    def judge_pilots(
        self, phase: str | None, learnt: Channel | None, progress: Progress, seconds: float
    ) -> None:
        """Warn, and repeat the warning now and then, while pilots go on without giving a model."""
        if phase is None:
            return
        self._piloting = phase == "pilots"
        if self._link:
            self._judge_silence(self._link)
        if self.dead:
            self._before_live_pilots = progress
        if not self._piloting or learnt is not self._learnt:
            self._learnt = learnt
            self._before_pilots = self._before_live_pilots = progress
            self._pilots_due = self._many_pilots
            self._pilots_began_at = self._pilots_warned_at = seconds
            return
        pilots = progress.uses - self._before_pilots.uses
        soundings = progress.round_trips - self._before_pilots.round_trips
        pause = max(_REPEAT_SECONDS, (self._pilots_warned_at - self._pilots_began_at) / 2)
        is_due = pilots >= self._pilots_due or seconds >= self._pilots_warned_at + pause
        no_model = f"{pilots:,} pilots have given the ends no model of the channel"
        if self._is_hopeless(progress):
            self.hopeless = no_model
        elif is_due and soundings >= _MANY_SOUNDINGS:
            self._pilots_due = max(self._pilots_due, _REPEAT_GROWTH * pilots)
            self._pilots_warned_at = seconds
            self._warn(self._with_cause(no_model))

    def judge_dependence(self, inputs: bytes, outputs: bytes, phase: str | None) -> None:
        """Judge the first symbols of each run of pilots on a simulated channel, once they are enough."""
        if not self._setup.medium.channel:
            return
        self.dead &= phase == "pilots"
        if phase != "pilots" or len(inputs) < _ENOUGH or inputs[:_ENOUGH] == self._judged_opening:
            return
        self._judged_opening = inputs[:_ENOUGH]
        self.dead = evidence_at(np.frombuffer(inputs, np.uint8), np.frombuffer(outputs, np.uint8), 0) < _FAINT
        if self.dead:
            self._warn(self._no_dependence(len(inputs)))

    def judge_wrong_message(self, inputs: bytes, outputs: bytes) -> None:
        """Look for a lag that explains a wrong decoding, if the message was too short to be aligned."""
        link = self._link
        if not link or link.lag is not None or link.guard or self._advice:
            return
        if (lag := lags.find(inputs, outputs)[0]) > 0:
            self._warn(str(Advice(lags.describe(lag), "GUARD", _MESSAGE_GUARD + lag)))

    def judge_noise(self, counts: Counts, corrupted: NDArray[np.bool_], statistics: Statistics) -> None:
        """Warn once if the counts do not fit the announced channel."""
        announced = self._setup.announced
        if announced and not self.misfit and does_not_fit(counts, announced.matrix, corrupted):
            self.misfit = True
            seen = counts[corrupted].sum() / counts.sum()
            nominal = statistics.nominal_noise or 0
            how = f"{seen:.2%} of symbols were corrupted, against a nominal {nominal:.2%}"
            if math.isclose(seen, nominal, rel_tol=0.05):
                how = "about as many symbols were corrupted as it says, but in other ways"
            self._warn(f"the observed noise does not fit the assumed channel: {how}")

    def _judge_silence(self, link: LinkState) -> None:
        """Warn once for each outage of the user's link that holds the transfer up."""
        lasting = link.lag is None or not any(call.aligned for call in link.recent[-_OUTAGE:])
        silent = link.unaligned >= _DEAD_LINK and lasting
        self.dead = silent and self._piloting
        if not silent:
            self._reported.discard("dead")
        elif self._piloting or self._setup.announced:
            self._warn_once("dead", self._no_dependence(link.unaligned))

    def _no_dependence(self, symbols: int) -> str:
        text = f"the outputs do not depend on the inputs, as far as {symbols:,} symbols show. "
        last = self._link.recent[-1] if self._link else None
        if last and not 0.75 * last.sent <= last.returned <= 1.5 * last.sent:
            text += f"The last call returned {counted(last.returned, 'output')} for {last.sent:,} inputs. "
        text += "Is the link connected, and its level right?"
        return text if self._setup.announced else f"{text} The ends send pilots until it works."

    def _give(self, advice: Advice) -> None:
        """Warn with the advice, unless earlier advice covers it."""
        earlier = self._advice.get(advice.setting)
        if earlier and not advice.supersedes(earlier):
            return
        if advice.setting == "GUARD":
            if "LONGEST" in self._advice:  # a cut also looks like lost tails
                return
            if self._could_be_sparse:
                advice = replace(advice, besides=advice.besides + _SPARSE)
        self._advice[advice.setting] = advice
        self._warn(str(advice))

    def _is_hopeless(self, progress: Progress) -> bool:
        """Return whether a known fault has long defeated the pilots. Those lost in an outage do not count."""
        before = self._before_live_pilots
        return (
            bool(self._advice)
            and progress.uses - before.uses >= max(_HOPELESS_PILOTS, 16 * self._many_pilots)
            and progress.round_trips - before.round_trips >= _HOPELESS_SOUNDINGS
        )

    def _with_cause(self, no_model: str) -> str:
        if self.dead:
            return f"{no_model}. Its outputs still do not depend on its inputs."
        if (explained := self.explain(no_model)) != no_model:
            return explained
        return f"{no_model}. It may be too faint, or change faster than they can learn it."

    def _warn_once(self, topic: str, text: str) -> None:
        if topic not in self._reported:
            self._reported.add(topic)
            self._warn(text)


def does_not_fit(
    counts: NDArray[np.int64], matrix: NDArray[np.float64], corrupted: NDArray[np.bool_]
) -> bool:
    """Test counts against a matrix, given the inputs: cell by cell, and then by their share of corruption.

    The second test sees a shift that a large table would hide.
    """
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
