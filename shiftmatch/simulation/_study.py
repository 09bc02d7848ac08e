"""A study: every combination of the values that ``simulate``'s options were given."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from common.channel import Channel
from common.scheme.rate import Rate
from common.scheme.trials import Experiment


@dataclass(frozen=True)
class Point:
    """An experiment, with the user's own words for it."""

    spec: str
    rate: Rate | None
    experiment: Experiment


@dataclass(frozen=True)
class Study:
    """At fixed length it has `rates`, and its `sizes` are uses. Otherwise they are bits."""

    channels: Mapping[str, Channel]
    rates: Sequence[Rate]
    epsilons: Sequence[float]
    sizes: Sequence[int]
    schemes: Sequence[str]
    threshold: float | None
    seed: int
    assume: Channel | None
    rare: bool

    def points(self) -> list[Point]:
        """Raise ValueError if one of them cannot be run, or if `rare` applies to none."""
        points = list(self._counted_points())
        if not self.rare:
            return points
        hopeless = all(point.experiment.obstacle_to_rare for point in points)  # then the first says why
        return [
            point
            if point.experiment.obstacle_to_rare and not hopeless
            else replace(point, experiment=replace(point.experiment, rare=True))
            for point in points
        ]

    def _counted_points(self) -> Iterator[Point]:
        rates: Sequence[Rate | None] = self.rates or [None]
        for (spec, channel), rate, epsilon, size, scheme in product(
            self.channels.items(), rates, self.epsilons, self.sizes, self.schemes
        ):
            try:
                bits, uses = (size, None) if rate is None else (rate.block_bits(size, channel.capacity), size)
                experiment = Experiment(
                    channel, bits, uses, epsilon, scheme, self.threshold, self.seed, assume=self.assume
                )
            except ValueError as error:
                raise ValueError(f"{spec}: {error}") from None
            yield Point(spec, rate, experiment)

    def warnings(self, points: Sequence[Point]) -> list[str]:
        """What the user should know before waiting for the results."""
        found = []
        for point in {(point.spec, point.rate): point for point in points}.values():
            gain = point.experiment.gain
            if point.rate and point.rate.bits_per_use(point.experiment.channel.capacity) > gain + 1e-9:
                limit = "I(X;Y)" if self.assume is None else "what a use brings under --assume"
                found.append(
                    f"{point.spec}: rate {point.rate} is above {limit}, {max(gain, 0):.4g} bits: "
                    "long blocks will fail"
                )
        if self.rare:
            obstacles = dict.fromkeys(filter(None, (point.experiment.obstacle_to_rare for point in points)))
            found += [f"rare errors are not estimated {obstacle}" for obstacle in obstacles]
        return found
