"""A transfer's record in the overview: its counts, its view of the channel, and its fields in the log."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from channel_emulator.channel.medium import ChannelState, LinkState, capacity_or_zero
from channel_emulator.watch.overview import MessageRecord, Overview, Statistics, TransferRecord
from channel_emulator.watch.recording import Recorder
from common.channel import Channel
from common.coding.interfaces import Plan
from common.coding.packing import Counts
from common.link.events import feedback_bits
from common.scheme.model import Floats

_LOGGED_SYMBOLS = 64
_LEAST_ALIGNED = 0.25  # of a link's uses; counts of fewer would not describe the link


class Figures:
    """The writer of one transfer's `record`, which is listed as running until `close`."""

    def __init__(self, overview: Overview, number: int, link: str, plan: Plan, message: bytes | None) -> None:
        self._overview = overview
        self._plan = plan
        self._uses = 0  # without guards
        self._information: float | None = None
        """The mutual information of a link's aligned counts, in bits, if they are representative."""
        real = overview.setup.medium.channel
        model = overview.setup.announced or real
        description = plan.description
        counts = np.zeros(overview.setup.medium.alphabets, np.int64)
        self.corrupted = overview.corrupted_in(counts)
        """The transitions that count as noise."""
        statistics = Statistics(
            payload_bytes=plan.payload_bytes,
            block_bits=description.block_bits,
            blocks=description.blocks,
            lanes=description.lanes,
            capacity=real.capacity if real else None,
            nominal_noise=self._noise_of(model.matrix, model.input_pmf) if model else None,
            observed_noise=0.0 if real else None,
            efficiency=0.0 if real else None,
            sparse=description.sparse,
            is_message=plan.is_message,
        )
        self.record = TransferRecord(number, link, statistics, counts, Recorder())
        self.record.has_trees = plan.has_trees
        if plan.is_message:
            stop_rule = description.epsilon, description.block_length
            self.record.message = MessageRecord(message or b"", plan.scheme, *stop_rule)
        self.compare(ChannelState.steady(real) if real else None, overview.setup.announced)
        overview.running[number] = self.record

    def set(self, **figures: Any) -> None:
        """Replace fields of the record's statistics."""
        self.record.statistics = replace(self.record.statistics, **figures)

    def count(self, transitions: Counts, link: LinkState | None) -> None:
        """Set the counts so far: the `transitions` as the ends get them, and the `link`'s aligned ones."""
        record = self.record
        totals = self._overview.totals
        self._uses = int(transitions.sum())
        uses = self._uses + (link.guard_uses if link else 0)
        counts = link.transitions if link else transitions
        self.corrupted = self._overview.corrupted_in(counts)
        totals.channel_uses += uses - record.statistics.channel_uses
        totals.corrupted += max(int((counts - record.transitions)[self.corrupted].sum()), 0)
        record.transitions = counts
        noise = int(counts[self.corrupted].sum()) / max(int(counts.sum()), 1)
        if not link:
            self.set(channel_uses=uses, observed_noise=noise)
            return
        aligned = _is_representative(counts, self._uses)
        self._information = _mutual_information(counts) if aligned else None
        if aligned:
            record.strip = link.strip
        self.set(
            channel_uses=uses,
            observed_noise=noise if aligned else None,
            guard_uses=link.guard_uses,
            lag=link.lag,
            slips=link.slips if aligned else None,
            lost_calls=link.lost_calls,
        )

    def plausible(self, bits: float) -> float:
        """Limit an estimate of the bits carried so far to what a link's counts support.

        Within a burst the estimate comes from the ends' model, which a few lucky pilots make optimistic.
        Any excess over that model's capacity comes from the link's memory, which the counts cannot show.
        """
        believed = self.record.statistics.believed_capacity
        if self._information is None or believed is None:
            return bits
        from_memory = max(bits - believed * self._uses, 0)
        return min(bits, self._information * self._uses + from_memory)

    def compare(self, real: ChannelState | None, believed: Channel | None) -> None:
        """Record the real channel beside the ends' model, if either of them can change."""
        overview = self._overview
        record = self.record
        if real:
            self.set(capacity=real.mean_capacity)
            record.capacity_by_use = real.capacity_by_use
        if not (overview.unknown or overview.drift):
            return
        pmf = (believed or overview.channel).input_pmf
        if real:
            record.matrix_now = real.matrix
            self.set(capacity_now=real.capacity, noise_now=self._noise_of(real.matrix, pmf))
        if believed:
            record.believed_matrix = believed.matrix
            self.set(believed_capacity=believed.capacity, believed_noise=self._noise_of(believed.matrix, pmf))

    def fields(self) -> dict[str, Any]:
        """Return the statistics and the latest symbols, for a log event.

        No symbol is marked as corrupted if the rows may be out of step, or if every symbol would be.
        """
        statistics = self.record.statistics
        sent, received = (list(symbols[-_LOGGED_SYMBOLS:]) for symbols in self.record.strip)
        unmarked = statistics.observed_noise is None or self.corrupted.all()
        marks = None if unmarked else self.corrupted[sent, received].tolist()
        return {**asdict(statistics), "sent": sent, "received": received, "corrupted": marks}

    def close(self, reason: str | None, padding_uses: int = 0) -> dict[str, Any]:
        """List the transfer as finished, or as failed for a `reason`. Return its last event's fields."""
        overview = self._overview
        record = self.record
        if reason is None:
            record.state = "finished"
            overview.totals.finished += 1
            overview.totals.payload_bytes += self._plan.payload_bytes
        else:
            record.state = "failed"
            record.reason = reason
            overview.totals.failed += 1
        overview.recent.append(overview.running.pop(record.number))
        self.set(waiting_for=None, seconds_left=0.0 if reason is None else None)
        return {
            **({} if reason is None else {"reason": reason}),
            **self.fields(),
            "mean_capacity": record.statistics.capacity,
            "observed_capacity": record.observed_capacity,
            "padding_uses": padding_uses,
            "feedback_bits": feedback_bits(self._plan, self._uses),
            "transitions": None if record.statistics.observed_noise is None else record.transitions.tolist(),
        }

    def _noise_of(self, matrix: Floats, input_pmf: Floats) -> float:
        return float(input_pmf @ (matrix * self.corrupted).sum(axis=1))


def observed_capacity(transitions: Counts, link: LinkState | None) -> float | None:
    """Return the capacity of a memoryless channel with the observed frequencies, over the inputs sent.

    On a user's `link` it is that of the aligned symbols, or None if they are too few.
    """
    counts = link.transitions if link else transitions
    if not _is_representative(counts, int(transitions.sum())):
        return None
    rows = counts[counts.any(axis=1)]
    return capacity_or_zero(rows / rows.sum(axis=1, keepdims=True))


def _mutual_information(counts: Counts) -> float:
    x, y = counts.nonzero()
    joint = counts / counts.sum()
    return float(joint[x, y] @ np.log2(joint[x, y] / (joint.sum(axis=1)[x] * joint.sum(axis=0)[y])))


def _is_representative(aligned: Counts, uses: int) -> bool:
    return int(aligned.sum()) > _LEAST_ALIGNED * uses
