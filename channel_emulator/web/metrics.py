"""Prometheus reads these totals. No label holds a user's text, so the set of series is fixed."""

from collections.abc import Iterator

from prometheus_client.core import CollectorRegistry, CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from channel_emulator.watch.overview import Overview


def registry(overview: Overview) -> CollectorRegistry:
    own = CollectorRegistry()
    own.register(_Totals(overview))
    return own


def expose(source: CollectorRegistry, accept: str) -> tuple[bytes, str]:
    """Return the metrics and their content type, in the format that an Accept header prefers."""
    encode, content_type = choose_encoder(accept)
    return encode(source), content_type


class _Totals(Collector):
    def __init__(self, overview: Overview) -> None:
        self._overview = overview

    def collect(self) -> Iterator[Metric]:
        overview, totals = self._overview, self._overview.totals
        for name, meaning, count in (
            ("channel_uses", "Symbols carried.", totals.channel_uses),
            ("corrupted_symbols", "Symbols that the noise corrupted.", totals.corrupted),
            (
                "payload_bytes",
                "Bytes of finished transfers, names and hashes included.",
                totals.payload_bytes,
            ),
            ("refused_connections", "Peers that were turned away.", totals.refused),
        ):
            yield CounterMetricFamily(f"shiftmatch_{name}", meaning, count)

        transfers = CounterMetricFamily("shiftmatch_transfers", "Transfers that ended.", labels=["outcome"])
        transfers.add_metric(["finished"], totals.finished)
        transfers.add_metric(["failed"], totals.failed)
        yield transfers

        for name, meaning, level in (
            ("connections", "Open connections to the link port.", overview.connections),
            ("links", "Links with somebody on them.", len(overview.links)),
            ("running_transfers", "Transfers under way.", len(overview.running)),
            ("capacity_bits_per_use", "The real channel's capacity, if known.", self._capacity_now()),
        ):
            yield GaugeMetricFamily(f"shiftmatch_{name}", meaning, level)

    def _capacity_now(self) -> float | None:
        """Each transfer drifts by itself, from the same start. This follows the newest that is running."""
        running = self._overview.running
        now = running[max(running)].statistics.capacity_now if running else None
        return self._overview.capacity if now is None else now
