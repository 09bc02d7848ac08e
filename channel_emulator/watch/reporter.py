"""A reporter turns what it is told of a transfer into statistics, for the log and the overview."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from channel_emulator.channel.medium import ChannelState
from channel_emulator.watch import tracing
from channel_emulator.watch.diagnosis import Diagnosis
from channel_emulator.watch.forecast import Forecast
from channel_emulator.watch.log import Log
from channel_emulator.watch.observer import OPENING, MirrorObserver, MirrorSnapshot
from channel_emulator.watch.overview import Overview, Statistics, TransferRecord
from common.coding.interfaces import Plan, Progress
from common.coding.packing import Counts
from common.link.events import feedback_bits
from common.link.host import Host
from common.scheme.model import Floats

_PROGRESS_INTERVAL = 0.75
_LOGGED_SYMBOLS = 64


class Reporter:
    def __init__(
        self,
        host: Host,
        log: Log,
        overview: Overview,
        number: int,
        link: str,
        plan: Plan,
        trace: bool = False,
    ) -> None:
        self._host, self._log, self._overview, self._plan = host, log, overview, plan
        self._tracer = tracing.Tracer(plan, link, log) if trace else None
        setup, real = overview.setup, overview.setup.medium.channel
        self.observer = observer = MirrorObserver(plan, self._tracer, in_step=real is not None)
        self.longest_batch = min(plan.flow.batch, tracing.BATCH_USES) if trace else plan.flow.batch
        self.slowest = Progress()
        """The slowest of the three processes has got this far."""
        self.awaited: Callable[[], str | None] = lambda: None
        """A transfer sets this, to say whom it is waiting for."""
        model, counts = setup.announced or real, np.zeros(setup.medium.alphabets, np.int64)
        self._corrupted = overview.corrupted_in(counts)
        statistics = Statistics(
            payload_bytes=plan.payload_bytes,
            block_bits=plan.description.block_bits,
            blocks=plan.description.blocks,
            lanes=plan.description.lanes,
            capacity=real.capacity if real else None,
            nominal_noise=self._noise_of(model.matrix, model.input_pmf) if model else None,
            efficiency=0.0 if real else None,
            sparse=plan.description.sparse,
        )
        self._record = overview.running[number] = TransferRecord(
            number,
            link,
            statistics,
            counts,
            observer.recorder,
            has_trees=plan.has_trees,
            by_round_trip=observer.by_round_trip,
            by_use=observer.by_use,
        )
        self._began, self._bits, self._uses_logged = host.now(), 0.0, 0
        self._believed, self._opening = setup.announced, (b"", b"")
        self._forecast = Forecast(8 * plan.payload_bytes, setup.delay)
        self._diagnosis = Diagnosis(setup, lambda reason: self._emit("warning", reason=reason))
        self._compare(ChannelState.steady(real) if real else None)
        self._timer = host.later(_PROGRESS_INTERVAL, self._progress)

    @property
    def observed_capacity(self) -> float | None:
        return self._record.observed_capacity

    def started(self, resumed_bytes: int) -> None:
        self._set(resumed_bytes=resumed_bytes)
        plan, channel = self._plan, self._overview.channel
        self._emit(
            "started",
            coding_version=plan.version,
            payload_bytes=plan.payload_bytes,
            **vars(plan.description),
            seed=plan.seed,
            resumed_bytes=resumed_bytes,
            input_labels=channel.input_labels,
            output_labels=channel.output_labels,
        )

    def update(self, snapshot: MirrorSnapshot, real: ChannelState | None) -> None:
        """The emulator's mirror has followed a batch, after which the channel was as `real` says."""
        record, progress = self._record, snapshot.progress
        self._count(snapshot.transitions - record.transitions)
        record.strip, self._opening, self._bits = snapshot.strip, snapshot.opening, progress.bits
        record.observed_capacity = snapshot.observed_capacity
        segments = progress.blocks + (progress.bits < 8 * self._plan.payload_bytes)
        self._set(
            round_trips=progress.round_trips,
            bursts=progress.bursts,
            phase=snapshot.phase,
            blocks=max(self._plan.description.blocks, segments),
        )
        if snapshot.learnt and snapshot.learnt is not self._believed:
            self._believed, record.learnt_at = snapshot.learnt, snapshot.piloted_at
        self._compare(real)
        self._diagnosis.judge_dependence(*snapshot.opening, snapshot.phase)
        self._refresh(self._bits)

    def reached(self, progress: Progress) -> None:
        """The slowest of the three processes has got this far."""
        self.slowest = progress
        self._forecast.note(progress, self._seconds)
        self._refresh(self._bits)

    def count_unseen(self, inputs: bytes, outputs: bytes) -> None:
        """These packed symbols crossed, but the transfer broke before the mirror saw them."""
        packing, (x, y) = self._plan.packing, self._opening
        self._count(packing.count(inputs, outputs))
        if len(x) < OPENING:
            x, y = x + packing.inputs.unpack(inputs[:OPENING]), y + packing.outputs.unpack(outputs[:OPENING])
            self._opening = x[:OPENING], y[:OPENING]
            self._diagnosis.judge_dependence(*self._opening, phase=None)

    def _count(self, transitions: Counts) -> None:
        record, totals = self._record, self._overview.totals
        counts = record.transitions = record.transitions + transitions
        self._corrupted = self._overview.corrupted_in(counts)
        totals.channel_uses += int(transitions.sum())
        totals.corrupted += int(transitions[self._corrupted].sum())
        uses, corrupted = int(counts.sum()), int(counts[self._corrupted].sum())
        self._set(channel_uses=uses, observed_noise=corrupted / max(uses, 1))

    def _compare(self, real: ChannelState | None) -> None:
        """Set the real channel beside what the ends believe, if either of them can change."""
        overview, record, believed = self._overview, self._record, self._believed
        if real:
            self._set(capacity=real.mean_capacity)
            record.capacity_by_use = real.capacity_by_use
        if not (overview.unknown or overview.drift):
            return
        pmf = (believed or overview.channel).input_pmf
        if real:
            record.matrix_now = real.matrix
            self._set(capacity_now=real.capacity, noise_now=self._noise_of(real.matrix, pmf))
        if believed:
            record.believed_matrix = believed.matrix
            self._set(
                believed_capacity=believed.capacity, believed_noise=self._noise_of(believed.matrix, pmf)
            )

    def _noise_of(self, matrix: Floats, input_pmf: Floats) -> float:
        return float(input_pmf @ (matrix * self._corrupted).sum(axis=1))

    def finished(self, digest: str, name: str, file_bytes: int, resumed_bytes: int) -> None:
        self._set(resumed_bytes=resumed_bytes)
        self._overview.totals.finished += 1
        self._overview.totals.payload_bytes += self._plan.payload_bytes
        self._record.state, self._record.name, self._record.file_bytes = "finished", name, file_bytes
        self._end(8 * (file_bytes - resumed_bytes), name=name, bytes=file_bytes, state_digest=digest)

    def damaged(self, digest: str, file_bytes: int, resumed_bytes: int) -> None:
        """The transfer ran to its end, so it has the rate that the ends report."""
        self._set(resumed_bytes=resumed_bytes)
        reason = "the file arrived damaged: its SHA-256 is wrong"
        self._fail(reason, 8 * (file_bytes - resumed_bytes), bytes=file_bytes, state_digest=digest)

    def failed(self, reason: str) -> None:
        self._fail(reason, 0, state_digest=None)

    def _fail(self, reason: str, file_bits: int, **fields: Any) -> None:
        self._overview.totals.failed += 1
        self._record.state, self._record.reason = "failed", reason
        self._end(file_bits, reason=reason, **fields)

    def _end(self, file_bits: int, **fields: Any) -> None:
        record = self._record
        self._timer.cancel()
        if self._tracer:
            self._tracer.abandoned.set()
        self._set(waiting_for=None)
        self._refresh(file_bits)
        self._judge_noise()
        self._overview.recent.append(self._overview.running.pop(record.number))
        self._emit(
            record.state,
            **fields,
            **asdict(record.statistics),
            **self._symbols(),
            mean_capacity=record.statistics.capacity,
            observed_capacity=self.observed_capacity,
            padding_uses=self.slowest.padding_uses,
            feedback_bits=feedback_bits(self._plan, record.statistics.channel_uses),
            transitions=record.transitions.tolist(),
        )

    def _progress(self) -> None:
        self._timer = self._host.later(_PROGRESS_INTERVAL, self._progress)
        self._judge_noise()
        self._refresh(self._bits)
        uses = self._record.statistics.channel_uses
        awaited = self.awaited() if uses == self._uses_logged else None
        self._set(waiting_for="signal" if self._diagnosis.dead else awaited)
        self._uses_logged = uses
        self._emit("progress", **asdict(self._record.statistics), **self._symbols())

    def _symbols(self) -> dict[str, Any]:
        """Where every symbol would count as corrupted, the word means nothing, and none is marked."""
        sent, received = (list(symbols[-_LOGGED_SYMBOLS:]) for symbols in self._record.strip)
        marks = None if self._corrupted.all() else self._corrupted[sent, received].tolist()
        return {"sent": sent, "received": received, "corrupted": marks}

    def _refresh(self, useful_bits: float) -> None:
        record, seconds = self._record, self._seconds
        rate, capacity = useful_bits / max(record.statistics.channel_uses, 1), record.statistics.capacity
        if running := record.state == "running":
            left = self._forecast.seconds_left(seconds, self._believed.capacity if self._believed else None)
        else:
            left = 0.0 if record.state == "finished" else None
        self._set(
            fraction=min(self.slowest.bits / (8 * self._plan.payload_bytes), 1),
            blocks_done=self.slowest.blocks,
            rate=rate,
            efficiency=capacity and rate / capacity,
            overrated=running and self._diagnosis.misfit and capacity is not None and rate > capacity,
            seconds=seconds,
            bytes_per_second=min(useful_bits, self.slowest.bits) / 8 / seconds,
            seconds_left=left,
        )

    @property
    def _seconds(self) -> float:
        return max(self._host.now() - self._began, 1e-6)

    def _judge_noise(self) -> None:
        self._diagnosis.judge_noise(self._record.transitions, self._corrupted, self._record.statistics)

    def _set(self, **figures: Any) -> None:
        self._record.statistics = replace(self._record.statistics, **figures)

    def _emit(self, event: str, **fields: Any) -> None:
        self._log.emit(event, link=self._record.link, transfer=self._record.number, **fields)
