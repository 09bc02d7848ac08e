"""P(S_n ≤ ½), computed by running the Markov chain of _chain.py backwards from the end of the block.

After t steps, the probability of ending at S ≤ ½ with t uses left is known for every height, which serves
all blocks at once. t need not reach n. Until a long block nears its end, the paths that fail are far below
the chain's core, where the sum of their steps has a known distribution. So t is doubled only until each
result converges.
"""

import logging
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from common.scheme.model import Floats, Model
from common.text import counted
from shiftmatch._progress import stage
from shiftmatch.analysis._chain import Chain, resolutions
from shiftmatch.analysis._limits import FLOOR, Block
from shiftmatch.analysis._search import lowest

_SHARES = (0, 0.25, 0.85, 0.9, 0.94, 0.97, 1)  # the progress reported before each grid
_NEGLIGIBLE = 1e-14  # relative to the coarser grid's result
_CERTAIN = 1 - 1e-8
_FIRST_LOOK = 1e-4  # long blocks are first estimated once failure from the core's bottom is this unlikely
_SETTLED = 1e-3
_GREATEST_TILT = 0.25  # per cell


def tails(model: Model, blocks: Sequence[Block], progress: Callable[[float], object]) -> list[float]:
    """Compute P(S_n ≤ ½) for each block, on finer grids until two agree."""
    found: dict[Block, float] = {}
    unsettled = list(dict.fromkeys(blocks))
    for i, per_bit in enumerate(resolutions(model)):
        coarser = dict(found)
        negligible = max(_NEGLIGIBLE * min(found.get(block, 0) for block in unsettled), FLOOR * 1e-4)
        found |= _on_grid(model, per_bit, unsettled, negligible, stage(progress, _SHARES[i], _SHARES[i + 1]))
        unsettled = [block for block in unsettled if not (i and _agree(coarser[block], found[block]))]
        if not unsettled:
            break
    for bits, uses in unsettled[:1]:
        logging.getLogger("shiftmatch").warning(
            f"P(S_n <= 1/2) is rough for {counted(len(unsettled), 'block')}: at {bits} bits in {uses} uses, "
            f"the two finest grids give {coarser[bits, uses]:.2g} and {found[bits, uses]:.2g}"
        )
    return [found[block] for block in blocks]


def _agree(coarse: float, fine: float) -> bool:
    """Return whether two results agree to 8%, or to 0.1% of their logarithm. The finer is closer still."""
    return math.isclose(math.log(max(coarse, FLOOR)), math.log(max(fine, FLOOR)), abs_tol=0.08, rel_tol=1e-3)


def _on_grid(
    model: Model,
    per_bit: int,
    blocks: Sequence[Block],
    negligible: float,
    progress: Callable[[float], object],
) -> dict[Block, float]:
    chain = Chain(model, per_bit, stage(progress, 0, 0.3))
    waiting = {block: ((1 - block[0]) * per_bit, block[1]) for block in blocks}
    risk = _Risk(chain, min(start for start, _ in waiting.values()), negligible)
    found = {}
    guesses = dict.fromkeys(blocks, -math.inf)
    next_look = 0
    longest = max(uses for _, uses in blocks)
    while True:
        from_core = risk.at(-chain.core)
        looking = from_core <= _FIRST_LOOK and (risk.uses >= next_look or from_core < FLOOR)
        for block, (start, uses) in list(waiting.items()):
            if uses == risk.uses:
                found[block] = risk.at(start)
            elif looking:
                guess = _log_tail(chain, risk, start, uses)
                tolerance = _SETTLED if guess > 1.15 * math.log(FLOOR) else 1  # else it rounds to 0
                if abs(guess - guesses[block]) < tolerance or from_core < FLOOR:
                    found[block] = math.exp(guess)
                guesses[block] = guess
            if block in found:
                del waiting[block]
        if not waiting:
            return {block: min(value, 1.0) if value >= FLOOR else 0.0 for block, value in found.items()}
        next_look = 2 * risk.uses if looking else next_look
        risk.step_back()
        usual = 200 / model.information
        stage(progress, 0.3, 1)(max(risk.uses / longest, risk.uses / (risk.uses + usual)))


class _Risk:
    """The probability, from each cell, of ending at S ≤ ½ after `uses` more uses.

    `values` holds it from cell `first` on. It is 1 below those cells, and 0 above them.
    """

    def __init__(self, chain: Chain, lowest_start: int, negligible: float) -> None:
        self._chain = chain
        self._negligible = negligible
        # The probability that a path ever falls by d nats is at most e^−d.
        self._bottom = min(lowest_start, -chain.core) + math.floor(math.log(negligible) / chain.spacing)
        self.uses = 0
        self.first = 1
        self.values = np.zeros(0)
        self.step_back()

    def at(self, cell: int) -> float:
        return float(self.between(cell, cell + 1)[0])

    def between(self, first: int, end: int) -> Floats:
        """Return the probabilities for the cells from `first` up to `end`."""
        low, high = max(first - self.first, 0), max(end - self.first, 0)
        ones = np.ones(max(min(self.first, end) - first, 0))
        known = self.values[low:high]
        return np.concatenate([ones, known, np.zeros(end - first - len(ones) - len(known))])

    def step_back(self) -> None:
        chain = self._chain
        core = chain.core
        reach = chain.reach
        first = min(max(self.first - int(chain.below.offsets.max()), self._bottom), -core)
        end = max(self.first + len(self.values) - int(chain.above.offsets.min(initial=0)), core + 1)
        later = self.between(first - reach, end + reach)
        under = -core - first
        within = (
            chain.matrix @ later[under : under + chain.matrix.shape[1]] if self.uses else chain.ending_low
        )
        values = np.concatenate(
            [
                chain.below.expect(later, reach, under),
                within,
                chain.above.expect(later, reach + under + len(within), end - core - 1),
            ]
        )
        skipped = int(np.argmax(values < _CERTAIN))
        kept = len(values) - int(np.argmax(values[::-1] > self._negligible))
        self.uses += 1
        self.first = first + skipped
        self.values = values[skipped:kept].clip(0)


def _log_tail(chain: Chain, risk: _Risk, start: int, uses: int) -> float:
    """Estimate ln P(S_n ≤ ½) for a block that starts at cell `start` and takes `uses` uses.

    `risk` covers the last ``risk.uses`` uses. The earlier ones are treated as a plain random walk below the
    core, so the result is the mean of `risk` over the cell at which that walk ends.

    An FFT gives the distribution of that cell, but precisely only near its mean, whereas failing paths lie
    far in its tail. So the steps are exponentially tilted, as in a Chernoff bound, to move the mean onto
    those paths. The tilt is undone in the result.
    """
    offsets, weights = chain.below.offsets, chain.below.weights
    count = uses - risk.uses
    needed = -start / uses

    def tilted(tilt: float) -> tuple[Floats, float]:
        """Return the tilted distribution of one step, and the logarithm of its normalising constant."""
        terms = weights * np.exp(-tilt * (offsets - offsets[0]))
        return terms / terms.sum(), math.log(terms.sum()) - tilt * offsets[0]

    tilt, _ = lowest(lambda tilt: tilt * needed + tilted(tilt)[1], 1e-12, _GREATEST_TILT)
    law, log_scale = tilted(tilt)
    mean = float(law @ offsets)
    deviation = math.sqrt(count * abs(law @ (offsets - mean) ** 2))
    size = fft.next_fast_len(math.ceil(16 * deviation + 16 * np.ptp(offsets) + 64), real=True)
    lowest_sum = round(count * mean) - size // 2
    cells = min(size, -chain.core - start - lowest_sum)
    if cells <= 0:
        return -math.inf
    step = fft.rfft(np.bincount(offsets % size, law, size))
    sums = np.roll(fft.irfft((step / np.maximum(abs(step), 1)) ** count, size), -lowest_sum % size)
    with np.errstate(divide="ignore"):
        logs = np.log(risk.between(start + lowest_sum, start + lowest_sum + cells)) + tilt * np.arange(cells)
    top = float(logs.max())
    total = float(np.sum(sums[:cells] * np.exp(logs - top))) if top > -math.inf else 0
    return math.log(total) + top + tilt * lowest_sum + count * log_scale if total > 0 else -math.inf
