"""Playback of a lesson's script. Each input comes from an Encoder, and each probability from a Decoder."""

import random
from dataclasses import dataclass

import numpy as np

from channel_emulator.watch.overview import corruptions_of
from channel_emulator.web import regions
from channel_emulator.web.legend import Json, Legend
from channel_emulator.web.lesson.script import MAX_USES, Script
from common.scheme import Decoder, Encoder
from common.scheme.code import FINE_TRIM, WHOLE_MESSAGE
from common.scheme.coders import model_of
from common.scheme.confirmation import MAJORITY
from common.scheme.model import Floats

_ROUNDING = 1e-12
"""The share of a message below which its overlap with a region is taken to be a rounding error."""


def describe(script: Script) -> Json:
    """Describe each use in brief, the last in full, and the next as far as it goes without an output."""
    play = _Play(script)
    history = []
    last = None
    for y in script.outputs:
        use = play.send()
        if use.number + 1 == len(script.outputs):
            last = play.picture(use, y)
        history.append(play.receive(use, y))

    coming = ending = None
    if len(history) == MAX_USES:
        ending = f"A lesson ends after {MAX_USES} uses."
    elif play.lost:
        ending = "The message has become too unlikely for the ends to keep track of."
    else:
        use = play.send()
        coming = play.picture(use) | {"noise": play.noise(use), "choices": play.choices(use)}
    return {
        "labels": play.legend.labels(),
        "fixed_regions": regions.fixed(play.model).describe(),
        "probabilities": play.probabilities().tolist(),
        "estimate": play.decoder.estimate()[0],
        "history": history,
        "last": last,
        "next": coming,
        "ending": ending,
    }


@dataclass(frozen=True)
class _Use:
    """A channel use before its output is known: its number from 0, its shift and its input."""

    number: int
    u: float
    x: int


class _Play:
    """The two ends of a lesson's transmission."""

    def __init__(self, script: Script) -> None:
        channel = script.channel
        self.model = model_of(channel)
        self.legend = Legend(channel, corruptions_of(channel))
        self.encoder = Encoder(channel, script.bits, script.message, script.seed, scheme=script.scheme)
        self.decoder = Decoder(channel, script.bits, script.seed, scheme=script.scheme)
        self._script = script
        self._uses = 0

    @property
    def lost(self) -> bool:
        """Whether the message is so unlikely that the coders may trim it from their trees."""
        return self.decoder.probability(self._script.message) < FINE_TRIM

    def probabilities(self) -> Floats:
        return np.array([self.decoder.probability(message) for message in range(2**self._script.bits)])

    def send(self) -> _Use:
        if self.lost:
            raise ValueError(f"after use {self._uses} the message is too unlikely to keep track of")
        return _Use(self._uses, self.encoder.shift, self.encoder.send())

    def receive(self, use: _Use, y: int) -> Json:
        if self.model.matrix[use.x, y] == 0:
            raise ValueError(
                f"at use {use.number + 1} the input is {self.legend.inputs[use.x]}, "
                f"which this channel never turns into {self.legend.outputs[y]}"
            )
        self.encoder.feedback(y)
        self.decoder.receive(y)
        self._uses += 1
        message = self._script.message
        probability = self.decoder.probability(message)
        others = (other for other in range(2**self._script.bits) if other != message)
        alone = probability > 0.5 and not any(map(self.decoder.probability, others))
        return self.legend.crossing(use.x, y) | {"probability": probability, "alone": alone}

    def noise(self, use: _Use) -> int:
        """Draw the output for a use. The seed fixes it, so a lecture repeats its rehearsal.

        Outputs are ordered likeliest first, so that errors fall on the same uses whatever a scheme sends.
        """
        chance = random.Random(self._script.seed * MAX_USES + use.number)
        row = self.model.matrix[use.x]
        outputs = np.argsort(-row, kind="stable")
        return int(chance.choices(outputs.tolist(), row[outputs].tolist())[0])

    def choices(self, use: _Use) -> list[Json]:
        row = self.model.matrix[use.x]
        return [self.legend.crossing(use.x, y) | {"chance": row.item(y)} for y in row.nonzero()[0].tolist()]

    def picture(self, use: _Use, y: int | None = None) -> Json:
        """Return what the page draws of a use. Call this before the ends receive its output, `y`."""
        before = self.probabilities()
        whole = self._script.scheme == WHOLE_MESSAGE
        layout = self._whole_regions(use, before) if whole else regions.fixed(self.model)
        return {
            "before": before.tolist(),
            "u": use.u,
            "x": use.x,
            "regions": layout.describe(),
            "stretch": None if y is None else layout.stretch(self.model, y).tolist(),
            "candidates": [] if whole else self._candidates(use, before),
        }

    def _whole_regions(self, use: _Use, before: Floats) -> regions.Regions:
        rights = before.cumsum()
        intervals = np.column_stack([np.append(0, rights[:-1]), rights])
        if before.max() > MAJORITY:
            return regions.confirming(self.model, intervals[before.argmax()], use.u)
        return regions.rounded(self.model, intervals, use.u)

    def _candidates(self, use: _Use, before: Floats) -> list[Json]:
        """List the regions that the message lies over, each with E[log2(s' / s)] if its input is sent.

        The gains only explain the Encoder's choice. As in the kernel, the other messages' mass is a sum
        and never 1 - s, so that the gains keep their order when s rounds to 1.
        """
        model = self.model
        message = self._script.message
        length = before[message]
        rest = np.delete(before, message).sum()
        left = before[:message].sum() + use.u
        ours, others = self._overlaps(left, length), self._overlaps(left + length, rest)
        with np.errstate(all="ignore"):
            odds = np.nan_to_num((model.ratio @ others) / (model.ratio @ ours), posinf=1e300)
            gains = (np.log1p(rest / length) - model.matrix[model.symbols] @ np.log1p(odds)) / np.log(2)
        return [
            {"x": x, "share": ours[region] / length, "gain": gains[region]}
            for region, x in enumerate(model.symbols.tolist())
            if ours[region] > _ROUNDING * length or x == use.x
        ]

    def _overlaps(self, left: float, length: float) -> Floats:
        """Return how much of an interval, which may wrap around, lies over each region."""
        twice_round = np.append(self.model.edges, 1 + self.model.edges[1:])
        overlaps: Floats = np.diff(np.clip(twice_round - left % 1, 0, length)).reshape(2, -1).sum(axis=0)
        return overlaps
