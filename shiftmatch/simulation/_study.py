"""A study: every combination of the values that ``simulate``'s options were given."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from common.channel import Channel
from common.scheme.rate import Rate
from common.scheme.rules import MAX_RULE_BITS
from common.scheme.trials import Experiment
from shiftmatch.simulation._rules import PortableRule


@dataclass(frozen=True)
class Point:
    """An experiment, with its channel spec and rate as the user gave them."""

    spec: str
    rate: Rate | None
    experiment: Experiment

    @property
    def fixed_rate(self) -> Rate | None:
        """The given rate, or else bits / uses to four digits. None at variable length."""
        if self.rate or self.experiment.uses is None:
            return self.rate
        return Rate(float(f"{self.experiment.bits / self.experiment.uses:.4g}"), of_capacity=False)


@dataclass(frozen=True)
class Study:
    """The options of one run. It has either `rates` or `bits`, and without `lengths` is variable-length."""

    channels: Mapping[str, Channel]
    rates: Sequence[Rate]
    epsilons: Sequence[float]
    bits: Sequence[int]
    lengths: Sequence[int]
    schemes: Sequence[str | PortableRule]
    threshold: float | None
    seed: int
    assume: Channel | None
    rare: bool

    @property
    def rules(self) -> list[PortableRule]:
        """The schemes that come from the user's files."""
        return [scheme for scheme in self.schemes if isinstance(scheme, PortableRule)]

    def points(self) -> list[Point]:
        """List the points. Raise ValueError if one cannot be run, or if `rare` applies to none."""
        points = list(self._counted_points())
        if not self.rare:
            return points
        hopeless = all(point.experiment.obstacle_to_rare for point in points)  # then the first raises
        return [
            point
            if point.experiment.obstacle_to_rare and not hopeless
            else replace(point, experiment=replace(point.experiment, rare=True))
            for point in points
        ]

    def _counted_points(self) -> Iterator[Point]:
        sizes: list[Rate | int] = [*self.rates, *self.bits]
        lengths: Sequence[int | None] = self.lengths or [None]
        for (spec, channel), epsilon, size, uses, scheme in product(
            self.channels.items(), self.epsilons, sizes, lengths, self.schemes
        ):
            try:
                bits = size.block_bits(uses or 0, channel.capacity) if isinstance(size, Rate) else size
                if isinstance(scheme, PortableRule) and bits > MAX_RULE_BITS:
                    raise ValueError(
                        f"rule {scheme.__name__} keeps a mass for each message, so it is limited to "
                        f"{MAX_RULE_BITS} bits (2^{MAX_RULE_BITS} messages), not {bits:,}: "
                        "give a smaller --block-bits, such as 8"
                    )
                experiment = Experiment(
                    channel, bits, uses, epsilon, scheme, self.threshold, self.seed, assume=self.assume
                )
            except ValueError as error:
                raise ValueError(f"{spec}: {error}") from None
            yield Point(spec, size if isinstance(size, Rate) else None, experiment)

    def warnings(self, points: Sequence[Point]) -> list[str]:
        """List the warnings to print before the trials start."""
        found = []
        asked = {(point.spec, rate): point.experiment for point in points if (rate := point.fixed_rate)}
        for (spec, rate), experiment in asked.items():
            gain = experiment.gain
            if rate.bits_per_use(experiment.channel.capacity) > gain + 1e-9:
                limit = "I(X;Y)" if self.assume is None else "what a use brings under --assume"
                found.append(
                    f"{spec}: rate {rate} is above {limit}, {max(gain, 0):.4g} bits: long blocks will fail"
                )
        if self.rare:
            obstacles = dict.fromkeys(filter(None, (point.experiment.obstacle_to_rare for point in points)))
            found += [f"rare errors are not estimated {obstacle}" for obstacle in obstacles]
        return found
