"""A script, acted out. Each input comes from an Encoder, and each probability from a Decoder."""

import random
from dataclasses import dataclass

import numpy as np

from channel_emulator.web.legend import Json, Legend
from channel_emulator.web.lesson.script import MAX_USES, Script
from common.channel.uncoded import corruptions
from common.scheme import Decoder, Encoder, shifts
from common.scheme.code import FINE_TRIM
from common.scheme.coders import model_of
from common.scheme.model import Floats

_ROUNDING = 1e-12
"""A smaller share of a message is taken to be on a region's edge, and not over the region."""


def describe(script: Script) -> Json:
    """Describe each use in brief, the last in full, and the next as far as it goes without an output."""
    play = _Play(script)
    history, last = [], None
    for y in script.outputs:
        use = play.send()
        if use.number + 1 == len(script.outputs):
            last = play.picture(use) | {"stretch": play.model.ratio[y].tolist()}
        history.append(play.receive(use, y))

    coming, ending = None, None
    if len(history) == MAX_USES:
        ending = f"A lesson ends after {MAX_USES} uses."
    elif play.lost:
        ending = "The message has become too unlikely for the ends to keep track of."
    else:
        use = play.send()
        coming = play.picture(use) | {"noise": play.noise(use), "choices": play.choices(use)}
    return {
        "labels": play.legend.labels(),
        "symbols": play.model.symbols.tolist(),
        "edges": play.model.edges.tolist(),
        "probabilities": play.probabilities().tolist(),
        "estimate": play.decoder.estimate()[0],
        "history": history,
        "last": last,
        "next": coming,
        "ending": ending,
    }


@dataclass(frozen=True)
class _Use:
    number: int
    u: float
    x: int


class _Play:
    def __init__(self, script: Script) -> None:
        channel = script.channel
        self.model = model_of(channel)
        self.legend = Legend(channel, corruptions(channel.matrix, channel.input_pmf))
        self.encoder = Encoder(channel, script.bits, script.message, script.seed, scheme=script.scheme)
        self.decoder = Decoder(channel, script.bits, script.seed, scheme=script.scheme)
        self._script, self._uses = script, 0

    @property
    def lost(self) -> bool:
        """Say whether the message is so unlikely that the coders may forget it."""
        return self.decoder.probability(self._script.message) < FINE_TRIM

    def probabilities(self) -> Floats:
        return np.array([self.decoder.probability(message) for message in range(2**self._script.bits)])

    def send(self) -> _Use:
        if self.lost:
            raise ValueError(f"after use {self._uses} the message is too unlikely to keep track of")
        unshifted = self._script.scheme == "posterior-matching"
        u = 0.0 if unshifted else shifts(self._script.seed, 0, self._uses, 1)[0]
        return _Use(self._uses, u, self.encoder.send())

    def receive(self, use: _Use, y: int) -> Json:
        if self.model.matrix[use.x, y] == 0:
            raise ValueError(
                f"at use {use.number + 1} the input is {self.legend.inputs[use.x]}, "
                f"which this channel never turns into {self.legend.outputs[y]}"
            )
        self.encoder.feedback(y)
        self.decoder.receive(y)
        self._uses += 1
        return self.legend.crossing(use.x, y) | {
            "probability": self.decoder.probability(self._script.message)
        }

    def noise(self, use: _Use) -> int:
        """Draw the output for a use. The seed fixes it, so a lecture goes as it was rehearsed.

        With the likeliest outputs first, bad luck strikes the same uses whatever a scheme sends.
        """
        chance = random.Random(self._script.seed * MAX_USES + use.number)
        row = self.model.matrix[use.x]
        outputs = np.argsort(-row, kind="stable")
        return int(chance.choices(outputs.tolist(), row[outputs].tolist())[0])

    def choices(self, use: _Use) -> list[Json]:
        row = self.model.matrix[use.x]
        return [self.legend.crossing(use.x, y) | {"chance": row.item(y)} for y in row.nonzero()[0].tolist()]

    def picture(self, use: _Use) -> Json:
        """Return what the page draws of a use, before its output is received."""
        before = self.probabilities()
        return {
            "before": before.tolist(),
            "u": use.u,
            "x": use.x,
            "candidates": self._candidates(use, before),
        }

    def _candidates(self, use: _Use, before: Floats) -> list[Json]:
        """List the regions that the message lies over, each with E[log2(s' / s)] if its input is sent.

        This only shows the Encoder's reasons. Like the kernel, it sums the other messages and never
        takes them as 1 - s, so that the gains keep their order when s rounds to 1.
        """
        model, message = self.model, self._script.message
        length, rest = before[message], np.delete(before, message).sum()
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
