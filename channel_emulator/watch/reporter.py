"""A reporter turns what it is told of a transfer into statistics, for the log and the overview."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from channel_emulator.channel.medium import ChannelState
from channel_emulator.watch import tracing
from channel_emulator.watch.log import Log
from channel_emulator.watch.misfit import does_not_fit
from channel_emulator.watch.observer import MirrorObserver, MirrorSnapshot
from channel_emulator.watch.overview import Overview, Statistics, TransferRecord
from common.channel import Channel
from common.coding.packing import Counts
from common.coding.seam import Plan, Progress
from common.link.events import feedback_bits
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
        trace: bool = False,
    ) -> None:
        self._host, self._log, self._overview, self._plan = host, log, overview, plan
        self._tracer = tracing.Tracer(plan, link, log) if trace else None
        self.observer = observer = MirrorObserver(plan, self._tracer)
        self.longest_batch = min(plan.flow.batch, tracing.BATCH_USES) if trace else plan.flow.batch
        self.slowest = Progress()
        """The slowest of the three processes has got this far."""
        announced, self._corrupted = overview.announced, overview.corrupted
        statistics = Statistics(
            payload_bytes=plan.payload_bytes,
            block_bits=plan.description.block_bits,
            blocks=plan.description.blocks,
            lanes=plan.description.lanes,
            capacity=overview.channel.capacity,
            nominal_noise=self._noise_of(announced.matrix, announced.input_pmf),
            sparse=plan.description.sparse,
        )
        self._record = overview.running[number] = TransferRecord(
            number,
            link,
            statistics,
            np.zeros(announced.matrix.shape, np.int64),
            observer.recorder,
            by_round_trip=observer.by_round_trip,
            by_use=observer.by_use,
        )
        self._began, self._bits, self._warned = host.now(), 0.0, False
        self._expected_seconds = 0.0
        if start := overview.setup.medium.channel:
            self._compare(ChannelState.steady(start), learnt=None)
        self._timer = host.later(_PROGRESS_INTERVAL, self._progress)

    def started(self, resumed_bytes: int) -> None:
        self._note_resumed(resumed_bytes)
        plan = self._plan
        self._emit(
            "started",
            coding_version=plan.version,
            payload_bytes=plan.payload_bytes,
            **vars(plan.description),
            seed=plan.seed,
            resumed_bytes=resumed_bytes,
        )

    def _note_resumed(self, resumed_bytes: int) -> None:
        self._record.statistics = replace(self._record.statistics, resumed_bytes=resumed_bytes)

    def update(self, snapshot: MirrorSnapshot, real: ChannelState | None) -> None:
        record, progress = self._record, snapshot.progress
        self.count(snapshot.transitions - record.transitions)
        record.strip, self._bits = snapshot.strip, progress.bits
        record.statistics = replace(
            record.statistics,
            round_trips=progress.round_trips,
            blocks=max(
                self._plan.description.blocks,
                progress.blocks + (progress.bits < 8 * self._plan.payload_bytes),
            ),
        )
        self._compare(real, snapshot.learnt)
        self._refresh(self._bits)

    def reached(self, progress: Progress) -> None:
        """The slowest of the three processes has got this far."""
        before, self.slowest = self.slowest, progress
        if progress.paced_bits > max(before.paced_bits, 1e-9):
            self._expected_seconds = self._seconds * 8 * self._plan.payload_bytes / progress.paced_bits
        self._refresh(self._bits)

    def count(self, transitions: Counts) -> None:
        """Count further uses of the channel."""
        record, totals = self._record, self._overview.totals
        totals.channel_uses += int(transitions.sum())
        totals.corrupted += int(transitions[self._corrupted].sum())
        counts = record.transitions = record.transitions + transitions
        uses, corrupted = int(counts.sum()), int(counts[self._corrupted].sum())
        record.statistics = replace(
            record.statistics, channel_uses=uses, observed_noise=corrupted / max(uses, 1)
        )

    def _compare(self, real: ChannelState | None, learnt: Channel | None) -> None:
        """Set the real channel beside what the ends believe, if either of them can change."""
        overview, record = self._overview, self._record
        if real is None:
            return
        record.statistics = replace(record.statistics, capacity=real.mean_capacity)
        record.capacity_by_use = real.capacity_by_use
        if not (overview.unknown or overview.drift):
            return
        believed = learnt if overview.unknown else overview.announced
        pmf = (believed or overview.channel).input_pmf
        record.matrix_now, record.believed_matrix = real.matrix, believed.matrix if believed else None
        record.statistics = replace(
            record.statistics,
            capacity_now=real.capacity,
            noise_now=self._noise_of(real.matrix, pmf),
            believed_capacity=believed.capacity if believed else None,
            believed_noise=self._noise_of(believed.matrix, pmf) if believed else None,
        )

    def _noise_of(self, matrix: Floats, input_pmf: Floats) -> float:
        return float(input_pmf @ (matrix * self._corrupted).sum(axis=1))

    def finished(self, digest: str, name: str, file_bytes: int, resumed_bytes: int) -> None:
        self._note_resumed(resumed_bytes)
        self._overview.totals.finished += 1
        self._overview.totals.payload_bytes += self._plan.payload_bytes
        self._record.state, self._record.name, self._record.file_bytes = "finished", name, file_bytes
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
        self._record.state, self._record.reason = "failed", reason
        self._end(file_bits, reason=reason, **fields)

    def _end(self, file_bits: int, **fields: Any) -> None:
        record = self._record
        self._timer.cancel()
        if self._tracer:
            self._tracer.abandoned.set()
        self._refresh(file_bits)
        self._judge_noise()
        self._overview.recent.append(self._overview.running.pop(record.number))
        self._emit(
            record.state,
            **fields,
            **asdict(record.statistics),
            mean_capacity=record.statistics.capacity,
            padding_uses=self.slowest.padding_uses,
            feedback_bits=feedback_bits(self._plan, record.statistics.channel_uses),
            transitions=record.transitions.tolist(),
        )

    def _progress(self) -> None:
        self._timer = self._host.later(_PROGRESS_INTERVAL, self._progress)
        self._judge_noise()
        self._refresh(self._bits)
        self._emit("progress", **asdict(self._record.statistics))

    def _refresh(self, useful_bits: float) -> None:
        statistics, seconds = self._record.statistics, self._seconds
        rate = useful_bits / max(statistics.channel_uses, 1)
        self._record.statistics = replace(
            statistics,
            fraction=self._fraction,
            blocks_done=self.slowest.blocks,
            rate=rate,
            efficiency=rate / statistics.capacity if statistics.capacity else 0.0,
            overrated=self._warned and rate > statistics.capacity and self._record.state == "running",
            seconds=seconds,
            bytes_per_second=min(useful_bits, self.slowest.bits) / 8 / seconds,
            seconds_left=self._seconds_left(),
        )

    @property
    def _seconds(self) -> float:
        return max(self._host.now() - self._began, 1e-6)

    @property
    def _fraction(self) -> float:
        return min(self.slowest.bits / (8 * self._plan.payload_bytes), 1)

    def _seconds_left(self) -> float | None:
        """Until the coding shows its pace, guess only if symbols take far longer than round trips."""
        if self._record.state != "running":
            return 0.0 if self._record.state == "finished" else None
        if self._expected_seconds:
            return left if (left := self._expected_seconds - self._seconds) > 0 else None
        slow_symbols = self._seconds > self.slowest.round_trips * (
            _SLOW_TRIP + 2 * self._overview.setup.delay
        )
        return self._seconds * (1 / self._fraction - 1) if slow_symbols and self._fraction > 1e-12 else None

    def _judge_noise(self) -> None:
        if self._warned or self._overview.unknown:
            return
        counts, statistics = self._record.transitions, self._record.statistics
        if does_not_fit(counts, self._overview.announced.matrix, self._corrupted):
            self._warned = True
            self._emit(
                "warning",
                reason=f"the observed noise does not fit the assumed channel: "
                f"{statistics.observed_noise:.2%} of symbols were corrupted, "
                f"against a nominal {statistics.nominal_noise:.2%}",
            )

    def _emit(self, event: str, **fields: Any) -> None:
        self._log.emit(event, link=self._record.link, transfer=self._record.number, **fields)
