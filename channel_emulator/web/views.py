"""Conversion of the overview to the JSON that the page polls."""

import base64
import time
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from channel_emulator.watch.overview import MessageRecord, Overview, TransferRecord
from channel_emulator.watch.wording import activity, bytes_right, running_share
from channel_emulator.web import history
from channel_emulator.web.legend import Json, Legend
from common.text import printable, probability, quoted

LARGEST_IN_NUMBERS = 5
"""The most inputs or outputs of a matrix that is shown as numbers. A larger one is a heat map."""
_HEADLINE_BYTES = 48
_LISTED_BYTES = 24
"""The most bytes of a message that are quoted in the headline, and in the list of transfers."""


class Views:
    """The page's views of an overview.

    `dialling` has the emulator's address, and whether a client needs a token or TLS to connect.
    """

    def __init__(self, overview: Overview, dialling: Json) -> None:
        self._overview = overview
        self._dialling = dialling
        self._started = time.time()

    def records(self) -> dict[int, TransferRecord]:
        """Return the running and recent transfers, by number."""
        return {record.number: record for record in self._overview.recent} | self._overview.running

    def emulator(self) -> Json:
        """Describe the channel, the links and the totals, with a summary of each transfer."""
        overview = self._overview
        return {
            "started": self._started,
            "spec": printable(overview.spec),
            "dialling": self._dialling,
            "labels": self.legend.labels(),
            "capacity": overview.capacity,
            "assumed": {"capacity": overview.announced.capacity} if self._assumed else None,
            "unknown": overview.unknown,
            "drift": overview.drift and printable(overview.drift),
            "delay": overview.setup.delay,
            "totals": vars(overview.totals),
            "links": [{"name": printable(name), **vars(who)} for name, who in sorted(overview.links.items())],
            "transfers": [_summary(record) for _, record in sorted(self.records().items(), reverse=True)],
        }

    def transfer(self, record: TransferRecord) -> Json:
        """Describe one transfer in full. Figures of noise are None if its outputs could not be aligned."""
        sent, received = (list(symbols) for symbols in record.strip)
        aligned = record.statistics.observed_noise is not None
        corrupted = self._overview.corrupted_in(record.transitions)
        uses = record.transitions.sum(axis=1, keepdims=True)
        return {
            **_summary(record),
            "message": record.message and _message(record.message, _HEADLINE_BYTES),
            "strip": {
                "x": sent,
                "y": received,
                "corrupted": corrupted[sent, received].tolist() if aligned else None,
            },
            "observed": _matrix(record.transitions / np.maximum(uses, 1)) if aligned else None,
            **self._matrices(record),
            "backlog": history.backlog(record, self._overview.unknown),
            "rates": history.rates(record),
            "learnt_at": record.learnt_at,
            "has_trees": record.has_trees,
            "recordings": [
                {"block": each.block, "frames": len(each.frames), "ended": each.decision is not None}
                for each in record.recorder.recordings
            ],
        }

    @cached_property
    def legend(self) -> Legend:
        """The legend of the emulator's channel."""
        return Legend(self._overview.channel, self._overview.corrupted)

    @cached_property
    def _assumed(self) -> bool:
        """Whether the channel announced to the ends differs from the real one, now or after a drift."""
        overview = self._overview
        differs = not np.array_equal(overview.announced.matrix, overview.channel.matrix)
        return not overview.unknown and (differs or overview.drift is not None or overview.capacity is None)

    def _matrices(self, record: TransferRecord) -> Json:
        """Return the ends' matrix, if they have one, and the real one, if it may differ."""
        overview = self._overview
        nominal = record.believed_matrix if overview.unknown else overview.announced.matrix
        real = overview.channel.matrix if record.matrix_now is None else record.matrix_now
        return {
            "nominal": None if nominal is None else _matrix(nominal),
            "real": _matrix(real) if overview.capacity and (overview.unknown or self._assumed) else None,
        }


def _summary(record: TransferRecord) -> Json:
    figures = vars(record.statistics)
    shares = {"running": running_share(figures), "finished": record.statistics.efficiency, "failed": None}
    return {
        "number": record.number,
        "link": printable(record.link),
        "state": record.state,
        "reason": printable(record.reason or ""),
        "name": printable(record.name or ""),
        "file_bytes": record.file_bytes,
        "activity": activity(figures),
        "share": None if record.message and not record.message.correct else shares[record.state],
        "message": record.message and _message(record.message, _LISTED_BYTES),
        "observed_capacity": record.observed_capacity,
        **figures,
    }


def _message(message: MessageRecord, longest: int) -> Json:
    """Describe a single message and its result, quoting at most `longest` bytes."""
    decoded = message.decoded
    right = None if decoded is None else bytes_right(decoded, message.sent)
    around = 0 if right is None or message.correct else right  # so that the quotes show the first difference
    return {
        "sent": quoted(message.sent, longest, around),
        "scheme": message.scheme,
        "epsilon": message.epsilon,
        "block_length": message.block_length,
        "correct": message.correct,
        "decoded": None if decoded is None else quoted(decoded, longest, around),
        "bytes_right": right,
        "probability": None if message.probability is None else probability(message.probability),
    }


def _matrix(probabilities: NDArray[np.float64]) -> Json:
    """Encode a small matrix as numbers, and a large one as bytes: fourth roots, so that rare noise shows."""
    rows, columns = probabilities.shape
    if max(rows, columns) <= LARGEST_IN_NUMBERS:
        return {"values": probabilities.tolist()}
    shades = np.rint(255 * np.sqrt(np.sqrt(probabilities))).astype(np.uint8)
    return {"rows": rows, "columns": columns, "shades": base64.b64encode(shades.tobytes()).decode()}
