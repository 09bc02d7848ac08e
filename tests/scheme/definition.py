"""The schemes straight from their definitions, in exact arithmetic, with one interval for each message."""

import math
from fractions import Fraction
from itertools import accumulate, pairwise


def overlap(low, high, start, end):
    return max(min(high, end) - max(low, start), 0)


def exact_pmf(values):
    values = [Fraction(value) for value in values]
    return [value / sum(values) for value in values]


class Definition:
    def __init__(self, matrix, input_pmf, prior):
        self.matrix = [[Fraction(p) for p in row] for row in matrix]
        self.input_pmf = exact_pmf(input_pmf)
        self.regions = list(pairwise(accumulate(self.input_pmf, initial=0)))
        self.masses = exact_pmf(prior)

    def ratio(self, x, y):
        return self.matrix[x][y] / sum(p * row[y] for p, row in zip(self.input_pmf, self.matrix, strict=True))

    def overlaps(self, t, s):
        """How much of [t, t + s) mod 1 lies under each region."""
        return [overlap(t, t + s, a, b) + overlap(t, t + s, a + 1, b + 1) for a, b in self.regions]

    def stretched(self, t, s, y):
        return sum(part * self.ratio(x, y) for x, part in enumerate(self.overlaps(t, s)) if part)

    def left_edge(self, message, u):
        return sum(self.masses[:message]) + Fraction(u)

    def losses(self, message, u):
        """E[-ln s'] for each input that the message lies under."""
        t, s = self.left_edge(message, u), self.masses[message]
        return {
            x: sum(p * math.log1p(1 / self.stretched(t, s, y) - 1) for y, p in enumerate(self.matrix[x]) if p)
            for x, part in enumerate(self.overlaps(t, s))
            if part
        }

    def input_at(self, message, u, v):
        w = (self.left_edge(message, u) + Fraction(v) * self.masses[message]) % 1
        return next(x for x, (a, b) in enumerate(self.regions) if a <= w < b)

    def update(self, u, y):
        edges = accumulate(self.masses, initial=Fraction(u))
        self.masses = [self.stretched(t, s, y) for t, s in zip(edges, self.masses, strict=False)]


class PosteriorMatching(Definition):
    """No shift, and a continuous message point: its posterior cdf is carried at the messages' edges."""

    def cdf(self, w, y):
        return self.stretched(0, w, y)

    def update(self, u, y):
        assert u == 0
        edges = [self.cdf(edge, y) for edge in accumulate(self.masses, initial=0)]
        self.masses = [high - low for low, high in pairwise(edges)]


class WholeMessage(Definition):
    """Each message takes the input at its midpoint or, if one is above 1/2, one of the confirmation pair."""

    def inputs(self, u, pair):
        if max(self.masses) > Fraction(1, 2):
            return [pair[mass <= Fraction(1, 2)] for mass in self.masses]
        return [self.input_at(message, u, Fraction(1, 2)) for message in range(len(self.masses))]

    def pair(self):
        used = [x for x, p in enumerate(self.input_pmf) if p]

        def score(pair):
            rows = list(zip(*(self.matrix[x] for x in pair), strict=True))
            revealing = sum(a for a, r in rows if not r)
            return revealing, 0 if revealing else round(sum(a * math.log(a / r) for a, r in rows if a), 12)

        return max(((a, r) for a in used for r in used if a != r), key=score)

    def update(self, u, y):
        likelihoods = [self.matrix[x][y] for x in self.inputs(u, self.pair())]
        self.masses = exact_pmf([mass * p for mass, p in zip(self.masses, likelihoods, strict=True)])
