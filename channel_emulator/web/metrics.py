"""The Prometheus metrics. No label holds a user's text, so the set of series is fixed."""

from collections.abc import Iterator

from prometheus_client.core import CollectorRegistry, CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from channel_emulator.watch.overview import Overview


def registry(overview: Overview) -> CollectorRegistry:
    """Return a registry that reads its metrics from the overview."""
    own = CollectorRegistry()
    own.register(_Totals(overview))
    return own


def expose(source: CollectorRegistry, accept: str) -> tuple[bytes, str]:
    """Return the metrics and their content type, in the format that an Accept header prefers."""
    encode, content_type = choose_encoder(accept)
    return encode(source), content_type


class _Totals(Collector):
    """The collector of the overview's counters and gauges."""

    def __init__(self, overview: Overview) -> None:
        self._overview = overview

    def collect(self) -> Iterator[Metric]:
        overview = self._overview
        totals = overview.totals
        for name, meaning, count in (
            ("channel_uses", "Symbols carried.", totals.channel_uses),
            ("corrupted_symbols", "Symbols that the noise corrupted.", totals.corrupted),
            (
                "payload_bytes",
                "Bytes of finished transfers, names and hashes included.",
                totals.payload_bytes,
            ),
            ("refused_connections", "Connections that were refused.", totals.refused),
        ):
            yield CounterMetricFamily(f"shiftmatch_{name}", meaning, count)

        transfers = CounterMetricFamily("shiftmatch_transfers", "Transfers that ended.", labels=["outcome"])
        transfers.add_metric(["finished"], totals.finished)
        transfers.add_metric(["failed"], totals.failed)
        yield transfers

        messages = CounterMetricFamily("shiftmatch_messages", "Single messages decoded.", labels=["outcome"])
        messages.add_metric(["correct"], totals.messages_correct)
        messages.add_metric(["wrong"], totals.messages_wrong)
        yield messages

        for name, meaning, level in (
            ("connections", "Open connections to the link port.", overview.connections),
            ("links", "Links with at least one client.", len(overview.links)),
            ("running_transfers", "Transfers in progress.", len(overview.running)),
            ("capacity_bits_per_use", "The real channel's capacity, if known.", self._capacity_now()),
        ):
            yield GaugeMetricFamily(f"shiftmatch_{name}", meaning, level)

    def _capacity_now(self) -> float | None:
        """Return the capacity for the newest running transfer. Each transfer's channel drifts separately."""
        running = self._overview.running
        now = running[max(running)].statistics.capacity_now if running else None
        return self._overview.capacity if now is None else now
