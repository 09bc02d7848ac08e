"""The reporter, which turns the events of a transfer into statistics for the log and the overview."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from channel_emulator.channel.medium import ChannelState, LinkState
from channel_emulator.watch import tracing
from channel_emulator.watch.diagnosis import Diagnosis
from channel_emulator.watch.figures import Figures
from channel_emulator.watch.forecast import Forecast
from channel_emulator.watch.log import Log
from channel_emulator.watch.observer import OPENING, MirrorObserver, MirrorSnapshot
from channel_emulator.watch.overview import Overview
from common.coding.interfaces import Plan, Progress
from common.link.host import Host

_PROGRESS_INTERVAL = 0.75


def report_failure(log: Log, overview: Overview, number: int, link: str, plan: Plan, reason: str) -> None:
    """Record and log a transfer that failed before it started."""
    fields = Figures(overview, number, link, plan, message=None).close(reason)
    log.emit("failed", link=link, transfer=number, state_digest=None, **fields)


class Reporter:
    """The source of one transfer's log events and statistics. It runs on the event loop's thread.

    `message` is the true message, if the plan is for a single one. With `trace`, every use is logged.
    """

    def __init__(
        self,
        host: Host,
        log: Log,
        overview: Overview,
        number: int,
        link: str,
        plan: Plan,
        trace: bool = False,
        message: bytes | None = None,
    ) -> None:
        setup = overview.setup
        self._host = host
        self._log = log
        self._overview = overview
        self._plan = plan
        self._figures = Figures(overview, number, link, plan, message)
        self._record = record = self._figures.record
        self._tracer: tracing.Tracer | None = None
        if message is not None:
            self._tracer = tracing.MessageTracer(link, log, message, overview.corrupted, every_use=trace)
        elif trace:
            self._tracer = tracing.FileTracer(link, log, plan)
        in_step = setup.medium.channel is not None
        self.observer = MirrorObserver(plan, record.recorder, self._tracer, in_step)
        record.by_round_trip = self.observer.by_round_trip
        record.by_use = self.observer.by_use
        self.longest_batch = min(plan.flow.batch, tracing.BATCH_USES) if trace else plan.flow.batch
        self.slowest = Progress()
        """The progress of the slowest of the three processes."""
        self.awaited: Callable[[], str | None] = lambda: None
        """A hook that the transfer sets. It names what the transfer is waiting for."""
        self.warned: Callable[[str], None] = lambda _: None
        """A hook that the transfer sets. It is called with the text of each warning that is logged."""
        self._began = host.now()
        self._mirrored = Progress()
        self._transitions = record.transitions  # as the ends get them, even if out of step
        self._uses_logged = 0
        self._believed = setup.announced
        self._opening = (b"", b"")
        self._forecast = Forecast(8 * plan.payload_bytes, setup.delay)
        could_be_sparse = not (plan.description.sparse or plan.is_message)
        self._diagnosis = Diagnosis(setup, self._warn, plan.version, could_be_sparse)
        self._timer = host.later(_PROGRESS_INTERVAL, self._progress)

    @property
    def observed_capacity(self) -> float | None:
        """The capacity of the observed counts, once the payload has crossed, unless it is withheld."""
        return self._record.observed_capacity

    @property
    def hopeless(self) -> str | None:
        """The reason to end the transfer, if only a change to the link's file can help it."""
        return self._diagnosis.hopeless

    def explain(self, reason: str) -> str:
        """Add the link's known fault, if any, to the reason for a failure."""
        return self._diagnosis.explain(reason)

    # ---- While the transfer runs

    def started(self, resumed_bytes: int) -> None:
        """Log the start of the transfer, and its plan."""
        self._figures.set(resumed_bytes=resumed_bytes)
        plan = self._plan
        channel = self._overview.channel
        self._emit(
            "started",
            coding_version=plan.version,
            payload_bytes=plan.payload_bytes,
            **vars(plan.description),
            is_message=plan.is_message,
            **self._message_fields(),
            seed=plan.seed,
            resumed_bytes=resumed_bytes,
            input_labels=channel.input_labels,
            output_labels=channel.output_labels,
        )

    def measured(self, link: LinkState) -> None:
        """Take the latest measurements of the user's link, and report any new faults in them."""
        self.observer.link = link
        self._diagnosis.judge_link(link)

    def update(self, snapshot: MirrorSnapshot, real: ChannelState | None) -> None:
        """Take the state of the emulator's mirror after a batch, and that of the `real` channel."""
        record = self._record
        self._mirrored = progress = snapshot.progress
        self._transitions = snapshot.transitions
        self._opening = snapshot.opening
        record.strip = snapshot.strip
        record.observed_capacity = snapshot.observed_capacity
        self._count()
        segments = progress.blocks + (progress.bits < 8 * self._plan.payload_bytes)
        self._figures.set(
            round_trips=progress.round_trips,
            bursts=progress.bursts,
            phase=snapshot.phase,
            blocks=max(self._plan.description.blocks, segments * self._plan.description.sparse),
        )
        if snapshot.learnt and snapshot.learnt is not self._believed:
            self._believed = snapshot.learnt
            record.learnt_at = snapshot.piloted_at
        self._figures.compare(real, self._believed)
        self._diagnosis.judge_dependence(*snapshot.opening, snapshot.phase)
        self._judge_pilots()
        self._refresh()

    def reached(self, progress: Progress) -> None:
        """Take the progress of the slowest of the three processes."""
        self.slowest = progress
        self._forecast.note(progress, self._seconds)
        self._refresh()

    def count_unseen(self, inputs: bytes, outputs: bytes) -> None:
        """Count packed symbols that crossed the channel, but that a failure kept from the mirror."""
        packing = self._plan.packing
        self._transitions = self._transitions + packing.count(inputs, outputs)
        x, y = self._opening
        if len(x) < OPENING:
            x += packing.inputs.unpack(inputs[:OPENING])
            y += packing.outputs.unpack(outputs[:OPENING])
            self._opening = x[:OPENING], y[:OPENING]
            self._diagnosis.judge_dependence(*self._opening, phase=None)

    # ---- Its end

    def finished(self, digest: str, name: str, file_bytes: int, resumed_bytes: int) -> None:
        """Report a file that was verified and stored."""
        self._figures.set(resumed_bytes=resumed_bytes)
        self._record.name = name
        self._record.file_bytes = file_bytes
        self._end(None, 8 * (file_bytes - resumed_bytes), name=name, bytes=file_bytes, state_digest=digest)

    def decoded(self, digest: str, decoded: bytes, probability: float) -> None:
        """Report the receiver's result for a single message, whether it is right or wrong."""
        assert self._record.message
        message = replace(self._record.message, decoded=decoded, probability=probability)
        self._record.message = message
        self._overview.totals.messages_correct += bool(message.correct)
        self._overview.totals.messages_wrong += not message.correct
        if not message.correct:
            self._diagnosis.judge_wrong_message(*self._opening)
        self._end(
            None,
            8 * len(message.sent),
            name=None,
            bytes=len(message.sent),
            state_digest=digest,
            **self._message_fields(),
            decoded_hex=decoded.hex(),
            probability=probability,
            correct=message.correct,
        )

    def damaged(self, digest: str, file_bytes: int, resumed_bytes: int) -> None:
        """Report a file whose SHA-256 is wrong. It keeps the rate that the ends report."""
        self._figures.set(resumed_bytes=resumed_bytes)
        reason = "the file arrived damaged: its SHA-256 is wrong"
        self._end(reason, 8 * (file_bytes - resumed_bytes), bytes=file_bytes, state_digest=digest)

    def failed(self, reason: str) -> None:
        """Report a transfer that broke off."""
        self._end(reason, 0, state_digest=None)

    def _end(self, reason: str | None, useful_bits: int, /, **fields: Any) -> None:
        self._timer.cancel()
        if self._tracer:
            self._tracer.abandoned.set()
        self._count()
        self._judge_noise()
        self._refresh(useful_bits)
        self._figures.set(overrated=False)
        figures = self._figures.close(reason, self.slowest.padding_uses)
        self._emit(self._record.state, **fields, **figures)

    # ---- Statistics and events

    def _progress(self) -> None:
        self._timer = self._host.later(_PROGRESS_INTERVAL, self._progress)
        self._judge_noise()
        self._judge_pilots()
        uses = self._record.statistics.channel_uses
        awaited = self.awaited() if uses == self._uses_logged else None
        self._uses_logged = uses
        self._figures.set(waiting_for="signal" if self._diagnosis.dead else awaited)
        self._refresh()
        self._emit("progress", **self._figures.fields())

    def _count(self) -> None:
        self._figures.count(self._transitions, self.observer.link)

    def _refresh(self, useful_bits: float | None = None) -> None:
        """Update the figures that depend on time or bits. `useful_bits` is known only at the end."""
        statistics = self._record.statistics
        if useful_bits is None:  # the mirror's estimate, which may overshoot what the alphabets allow
            most = math.log2(min(self._plan.packing.shape)) * self._mirrored.uses
            useful_bits = self._figures.plausible(min(self._mirrored.bits, most))
        seconds = self._seconds
        rate = useful_bits / max(statistics.channel_uses, 1)
        capacity = statistics.capacity
        self._figures.set(
            fraction=min(self.slowest.bits / (8 * self._plan.payload_bytes), 1),
            blocks_done=self.slowest.blocks,
            rate=rate,
            efficiency=capacity and rate / capacity,
            overrated=self._diagnosis.misfit and capacity is not None and rate > capacity,
            seconds=seconds,
            bytes_per_second=min(useful_bits, self.slowest.bits) / 8 / seconds,
            seconds_left=None if self._diagnosis.dead else self._forecast.seconds_left(seconds),
        )

    @property
    def _seconds(self) -> float:
        return max(self._host.now() - self._began, 1e-6)

    def _message_fields(self) -> dict[str, Any]:
        message = self._record.message
        return {"message_hex": message.sent.hex(), "scheme": message.scheme} if message else {}

    def _judge_noise(self) -> None:
        record = self._record
        if record.statistics.observed_noise is not None:
            self._diagnosis.judge_noise(record.transitions, self._figures.corrupted, record.statistics)

    def _judge_pilots(self) -> None:
        phase = self._record.statistics.phase
        self._diagnosis.judge_pilots(phase, self._believed, self._mirrored, self._seconds)

    def _warn(self, reason: str) -> None:
        self._emit("warning", reason=reason)
        self.warned(reason)

    def _emit(self, event: str, **fields: Any) -> None:
        self._log.emit(event, link=self._record.link, transfer=self._record.number, **fields)
