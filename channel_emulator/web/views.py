"""The overview becomes the JSON that the page polls."""

import base64
import time
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from channel_emulator.watch.overview import Overview, TransferRecord
from channel_emulator.watch.wording import activity, running_share
from channel_emulator.web import history
from channel_emulator.web.legend import Json, Legend
from common.text import printable

LARGEST_IN_NUMBERS = 5
"""A matrix with more inputs or outputs than this is shown as a heat map."""


class Views:
    def __init__(self, overview: Overview, dialling: Json) -> None:
        """`dialling` is what an end needs to reach this emulator: its address, and any token or TLS."""
        self._overview, self._dialling = overview, dialling
        self._started = time.time()

    def records(self) -> dict[int, TransferRecord]:
        return {record.number: record for record in self._overview.recent} | self._overview.running

    def emulator(self) -> Json:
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
        sent, received = (list(symbols) for symbols in record.strip)
        corrupted = self._overview.corrupted_in(record.transitions)
        uses = record.transitions.sum(axis=1, keepdims=True)
        return {
            **_summary(record),
            "strip": {
                "x": sent,
                "y": received,
                "corrupted": corrupted[sent, received].tolist(),
            },
            "observed": _matrix(record.transitions / np.maximum(uses, 1)),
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
        return Legend(self._overview.channel, self._overview.corrupted)

    @cached_property
    def _assumed(self) -> bool:
        """Tell whether the ends are told of a channel that is not, or does not stay, the real one."""
        overview = self._overview
        differs = not np.array_equal(overview.announced.matrix, overview.channel.matrix)
        return not overview.unknown and (differs or overview.drift is not None or overview.capacity is None)

    def _matrices(self, record: TransferRecord) -> Json:
        """Return the ends' matrix, if they have one, and the real one, if it may be another."""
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
        "share": shares[record.state],
        "observed_capacity": record.observed_capacity,
        **figures,
    }


def _matrix(probabilities: NDArray[np.float64]) -> Json:
    """Give numbers if they are few, or else a byte for each: its fourth root, so that rare noise shows."""
    rows, columns = probabilities.shape
    if max(rows, columns) <= LARGEST_IN_NUMBERS:
        return {"values": probabilities.tolist()}
    shades = np.rint(255 * np.sqrt(np.sqrt(probabilities))).astype(np.uint8)
    return {"rows": rows, "columns": columns, "shades": base64.b64encode(shades.tobytes()).decode()}
