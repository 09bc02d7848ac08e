"""Turns a transfer's readings into figures, for the log and the overview."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from channel_emulator.mirror import Reading
from channel_emulator.watch.log import Log
from channel_emulator.watch.misfit import does_not_fit
from channel_emulator.watch.overview import Figures, Overview, Sighting
from channel_emulator.watch.recording import Recorder
from common.coding.plan import Plan
from common.link.host import Host

_PROGRESS_INTERVAL = 0.75


class Reporter:
    def __init__(
        self, host: Host, log: Log, overview: Overview, number: int, link: str, plan: Plan, recorder: Recorder
    ) -> None:
        self._host, self._log, self._overview, self._plan = host, log, overview, plan
        announced, self._corrupted = overview.announced, overview.corrupted
        figures = Figures(
            payload_bytes=plan.proposal.payload_bytes,
            block_bits=plan.code.bits,
            blocks=plan.blocks,
            lanes=plan.lanes,
            capacity=overview.channel.capacity,
            nominal_noise=float(announced.input_pmf @ (announced.matrix * self._corrupted).sum(axis=1)),
        )
        self._sighting = Sighting(number, link, figures, np.zeros(announced.matrix.shape, np.int64), recorder)
        self._began, self._bits, self._warned = host.now(), 0.0, False
        self._timer = host.later(_PROGRESS_INTERVAL, self._progress)
        overview.running[number] = self._sighting

    def started(self) -> None:
        code, figures = self._plan.code, self._sighting.figures
        self._emit(
            "started",
            **{key: getattr(figures, key) for key in ("payload_bytes", "block_bits", "blocks", "lanes")},
            epsilon=code.epsilon,
            block_length=None if code.epsilon else code.max_uses,
            seed=code.seed,
        )

    def update(self, reading: Reading) -> None:
        sighting, totals = self._sighting, self._overview.totals
        corrupted = int(reading.transitions[self._corrupted].sum())
        totals.channel_uses += reading.uses - sighting.figures.channel_uses
        totals.corrupted += corrupted - int(sighting.transitions[self._corrupted].sum())
        sighting.transitions, sighting.strip, self._bits = reading.transitions, reading.strip, reading.bits
        sighting.figures = replace(
            sighting.figures,
            channel_uses=reading.uses,
            blocks_done=reading.blocks_done,
            observed_noise=corrupted / max(reading.uses, 1),
        )
        self._refresh(self._bits)

    def finished(self, digest: str, name: str, file_bytes: int) -> None:
        self._overview.totals.finished += 1
        self._overview.totals.payload_bytes += self._plan.proposal.payload_bytes
        self._sighting.state = "finished"
        self._end(8 * file_bytes, name=name, bytes=file_bytes, state_digest=digest)

    def failed(self, reason: str, digest: str | None = None) -> None:
        self._overview.totals.failed += 1
        self._sighting.state, self._sighting.reason = "failed", reason
        self._end(self._bits, reason=reason, state_digest=digest)

    def _end(self, bits: float, **fields: Any) -> None:
        sighting = self._sighting
        self._timer.cancel()
        self._refresh(bits)
        self._judge_noise()
        self._overview.recent.append(self._overview.running.pop(sighting.number))
        self._emit(
            sighting.state, **fields, **asdict(sighting.figures), transitions=sighting.transitions.tolist()
        )

    def _progress(self) -> None:
        self._timer = self._host.later(_PROGRESS_INTERVAL, self._progress)
        self._refresh(self._bits)
        self._emit("progress", **asdict(self._sighting.figures))
        self._judge_noise()

    def _refresh(self, useful_bits: float) -> None:
        figures = self._sighting.figures
        seconds = max(self._host.now() - self._began, 1e-6)
        rate, fraction = (
            useful_bits / max(figures.channel_uses, 1),
            min(self._bits / self._plan.total_bits, 1),
        )
        self._sighting.figures = replace(
            figures,
            fraction=fraction,
            rate=rate,
            efficiency=rate / figures.capacity,
            seconds=seconds,
            bytes_per_second=useful_bits / 8 / seconds,
            seconds_left=seconds * (1 - fraction) / fraction if fraction > 1e-12 else None,
        )

    def _judge_noise(self) -> None:
        counts, figures = self._sighting.transitions, self._sighting.figures
        if not self._warned and does_not_fit(counts, self._overview.announced.matrix, self._corrupted):
            self._warned = True
            self._emit(
                "warning",
                reason=f"the observed noise does not fit the assumed channel: {figures.observed_noise:.2%} "
                f"of symbols were corrupted, against a nominal {figures.nominal_noise:.2%}",
            )

    def _emit(self, event: str, **fields: Any) -> None:
        self._log.emit(event, link=self._sighting.link, transfer=self._sighting.number, **fields)
