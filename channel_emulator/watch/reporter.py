"""Turns a transfer's mirror into figures, for the log and the overview."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from channel_emulator.noise import DriftingNoise, SteadyNoise, Weather
from channel_emulator.watch.log import Log
from channel_emulator.watch.misfit import does_not_fit
from channel_emulator.watch.onlooker import Glance, Onlooker
from channel_emulator.watch.overview import Figures, Overview, Sighting
from common.channel import Channel
from common.coding.packing import Counts
from common.coding.seam import Headway, Plan
from common.link.host import Host
from common.scheme.model import Floats

_PROGRESS_INTERVAL = 0.75
_SLOW_TRIP = 1.0  # seconds


class Reporter:
    def __init__(
        self,
        host: Host,
        log: Log,
        overview: Overview,
        number: int,
        link: str,
        plan: Plan,
        onlooker: Onlooker,
        noise: SteadyNoise | DriftingNoise,
    ) -> None:
        self._host, self._log, self._overview, self._plan = host, log, overview, plan
        announced, self._corrupted = overview.announced, overview.corrupted
        figures = Figures(
            payload_bytes=plan.payload_bytes,
            block_bits=plan.block_bits,
            blocks=plan.blocks,
            lanes=plan.lanes,
            capacity=overview.channel.capacity,
            nominal_noise=self._noise_of(announced.matrix, announced.input_pmf),
            sparse=plan.sparse,
        )
        self._sighting = overview.running[number] = Sighting(
            number,
            link,
            figures,
            np.zeros(announced.matrix.shape, np.int64),
            onlooker.recorder,
            by_round_trip=onlooker.by_round_trip,
            by_use=onlooker.by_use,
            capacity_by_use=noise.trail,
        )
        self._began, self._bits, self._warned = host.now(), 0.0, False
        self._expected_seconds, self._reached = 0.0, Headway()
        self._compare(noise.weather, learnt=None)
        self._timer = host.later(_PROGRESS_INTERVAL, self._progress)

    def started(self, resumed_bytes: int) -> None:
        self._note_resumed(resumed_bytes)
        keys = "payload_bytes", "sparse", "block_bits", "blocks", "lanes", "epsilon", "block_length", "seed"
        self._emit("started", **{key: getattr(self._plan, key) for key in keys}, resumed_bytes=resumed_bytes)

    def _note_resumed(self, resumed_bytes: int) -> None:
        self._sighting.figures = replace(self._sighting.figures, resumed_bytes=resumed_bytes)

    def update(self, glance: Glance, weather: Weather) -> None:
        sighting, headway = self._sighting, glance.headway
        self.count(glance.transitions - sighting.transitions)
        sighting.strip, self._bits = glance.strip, headway.bits
        sighting.figures = replace(
            sighting.figures,
            round_trips=headway.round_trips,
            blocks=max(self._plan.blocks, headway.blocks + (headway.bits < 8 * self._plan.payload_bytes)),
            capacity=weather.mean_capacity,
        )
        self._compare(weather, glance.learnt)
        self._refresh(self._bits)

    def reached(self, headway: Headway) -> None:
        """The slowest of the three processes has got so far."""
        before, self._reached = self._reached, headway
        if headway.blocks > before.blocks:
            self._expected_seconds = self._seconds / self._fraction
        self._refresh(self._bits)

    def count(self, transitions: Counts) -> None:
        """Further uses of the channel."""
        sighting, totals = self._sighting, self._overview.totals
        totals.channel_uses += int(transitions.sum())
        totals.corrupted += int(transitions[self._corrupted].sum())
        counts = sighting.transitions = sighting.transitions + transitions
        uses, corrupted = int(counts.sum()), int(counts[self._corrupted].sum())
        sighting.figures = replace(
            sighting.figures, channel_uses=uses, observed_noise=corrupted / max(uses, 1)
        )

    def _compare(self, weather: Weather, learnt: Channel | None) -> None:
        """Set the real channel beside what the ends believe, if either of them can change."""
        overview, sighting = self._overview, self._sighting
        if not (overview.unknown or overview.drift):
            return
        believed = learnt if overview.unknown else overview.announced
        pmf = (believed or overview.channel).input_pmf
        sighting.matrix_now, sighting.believed_matrix = weather.matrix, believed.matrix if believed else None
        sighting.figures = replace(
            sighting.figures,
            capacity_now=weather.capacity,
            noise_now=self._noise_of(weather.matrix, pmf),
            believed_capacity=believed.capacity if believed else None,
            believed_noise=self._noise_of(believed.matrix, pmf) if believed else None,
        )

    def _noise_of(self, matrix: Floats, input_pmf: Floats) -> float:
        return float(input_pmf @ (matrix * self._corrupted).sum(axis=1))

    def finished(self, digest: str, name: str, file_bytes: int, resumed_bytes: int) -> None:
        self._note_resumed(resumed_bytes)
        self._overview.totals.finished += 1
        self._overview.totals.payload_bytes += self._plan.payload_bytes
        self._sighting.state, self._sighting.name, self._sighting.file_bytes = "finished", name, file_bytes
        self._end(8 * (file_bytes - resumed_bytes), name=name, bytes=file_bytes, state_digest=digest)

    def damaged(self, digest: str, file_bytes: int, resumed_bytes: int) -> None:
        """The transfer ran to its end, so it has the rate that the ends report."""
        self._note_resumed(resumed_bytes)
        reason = "the file arrived damaged: its SHA-256 is wrong"
        self._fail(reason, 8 * (file_bytes - resumed_bytes), bytes=file_bytes, state_digest=digest)

    def failed(self, reason: str) -> None:
        self._fail(reason, 0, state_digest=None)

    def _fail(self, reason: str, file_bits: int, **fields: Any) -> None:
        self._overview.totals.failed += 1
        self._sighting.state, self._sighting.reason = "failed", reason
        self._end(file_bits, reason=reason, **fields)

    def _end(self, file_bits: int, **fields: Any) -> None:
        sighting = self._sighting
        self._timer.cancel()
        self._refresh(file_bits)
        self._judge_noise()
        self._overview.recent.append(self._overview.running.pop(sighting.number))
        self._emit(
            sighting.state,
            **fields,
            **asdict(sighting.figures),
            mean_capacity=sighting.figures.capacity,
            transitions=sighting.transitions.tolist(),
        )

    def _progress(self) -> None:
        self._timer = self._host.later(_PROGRESS_INTERVAL, self._progress)
        self._judge_noise()
        self._refresh(self._bits)
        self._emit("progress", **asdict(self._sighting.figures))

    def _refresh(self, useful_bits: float) -> None:
        figures, seconds = self._sighting.figures, self._seconds
        rate = useful_bits / max(figures.channel_uses, 1)
        self._sighting.figures = replace(
            figures,
            fraction=self._fraction,
            blocks_done=self._reached.blocks,
            rate=rate,
            efficiency=rate / figures.capacity if figures.capacity else 0.0,
            overrated=self._warned and rate > figures.capacity and self._sighting.state == "running",
            seconds=seconds,
            bytes_per_second=min(useful_bits, self._reached.bits) / 8 / seconds,
            seconds_left=self._seconds_left(),
        )

    @property
    def _seconds(self) -> float:
        return max(self._host.now() - self._began, 1e-6)

    @property
    def _fraction(self) -> float:
        return min(self._reached.bits / (8 * self._plan.payload_bytes), 1)

    def _seconds_left(self) -> float | None:
        """A segment's last few bits take most of its round trips, so only whole segments show the pace,
        unless the symbols themselves take far longer than the round trips.
        """
        if self._sighting.state != "running":
            return 0.0 if self._sighting.state == "finished" else None
        slow_symbols = self._seconds > self._reached.round_trips * (_SLOW_TRIP + 2 * self._overview.delay)
        if self._plan.sparse and (self._expected_seconds or not slow_symbols):
            return left if (left := self._expected_seconds - self._seconds) > 0 else None
        return self._seconds * (1 / self._fraction - 1) if self._fraction > 1e-12 else None

    def _judge_noise(self) -> None:
        if self._warned or self._overview.unknown:
            return
        counts, figures = self._sighting.transitions, self._sighting.figures
        if does_not_fit(counts, self._overview.announced.matrix, self._corrupted):
            self._warned = True
            self._emit(
                "warning",
                reason=f"the observed noise does not fit the assumed channel: {figures.observed_noise:.2%} "
                f"of symbols were corrupted, against a nominal {figures.nominal_noise:.2%}",
            )

    def _emit(self, event: str, **fields: Any) -> None:
        self._log.emit(event, link=self._sighting.link, transfer=self._sighting.number, **fields)
