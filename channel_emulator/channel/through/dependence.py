"""Statistics that show where a link's outputs depend on its inputs.

*Evidence* is in nats: unrelated sequences reach a value E with a probability of about exp(-E).
At a *lag* of d, input i is paired with output i + d.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from common.coding.packing import Counts, SymbolArray
from common.scheme.model import Floats

Classes = NDArray[np.intp]

_INPUT_CLASSES = 4
_LEVELS = 8
_MOST_CELLS = 2**21  # in the tables of all lags together
_DISTRUST = 1 / 4  # of a model, so that one impossible pair cannot outweigh many good ones


def count_pairs(x: SymbolArray | Classes, y: SymbolArray | Classes, shape: tuple[int, ...]) -> Counts:
    """Count how often each input meets each output."""
    pairs = x.astype(np.uint16) * np.uint16(shape[1]) + y  # neither alphabet exceeds 256
    return np.bincount(pairs, minlength=shape[0] * shape[1]).reshape(shape)


def overlap(x: SymbolArray, y: SymbolArray, lag: int) -> tuple[SymbolArray, SymbolArray]:
    """Return the inputs that have an output at a lag, and those outputs."""
    x = x[max(-lag, 0) :]
    y = y[max(lag, 0) :]
    return x[: len(y)], y[: len(x)]


def evidence_at(x: SymbolArray, y: SymbolArray, lag: int) -> float:
    """Return the evidence that the outputs depend on the inputs at one lag, without a model."""
    x, y = overlap(x, y, lag)
    if not len(x):
        return 0.0
    views = _views(x, y, 256, 256)
    return max(float(pearson(count_pairs(a, b, (a.max() + 1, b.max() + 1)))) for a, b in views)


def evidence_by_lag(x: SymbolArray, y: SymbolArray, lags: range) -> Floats:
    """Return the evidence that the outputs depend on the inputs at each lag, without a model."""
    start = max(lags.start, 0)
    y = y[start : max(lags.stop + len(x), 0)]
    if not len(x) or not len(y):
        return np.zeros(len(lags))
    shifted = range(lags.start - start, lags.stop - start)
    output_classes = max(_MOST_CELLS // (_INPUT_CLASSES * (len(x) + len(y))), _INPUT_CLASSES)
    evidence = np.zeros(len(lags))
    for a, b in _views(x, y, _INPUT_CLASSES, output_classes):
        tables = correlate(indicators(a)[:, None], indicators(b)[None], shifted)
        evidence = np.maximum(evidence, pearson(np.rint(tables)))
    return evidence


def pearson(tables: Floats | Counts) -> Floats:
    """Return the evidence against independence in tables whose first two axes are inputs and outputs.

    It is the Chernoff bound on Pearson's statistic, which, unlike G, keeps its mean in a sparse table.
    """
    rows = tables.sum(axis=1)
    columns = tables.sum(axis=0)
    ratios = (np.square(tables) / np.maximum(columns, 1)).sum(axis=1) / np.maximum(rows, 1)
    statistic = np.maximum(rows.sum(axis=0) - 1, 0) * (ratios.sum(axis=0) - 1)
    freedom = np.maximum(((rows > 0).sum(axis=0) - 1) * ((columns > 0).sum(axis=0) - 1), 1)
    excess = np.maximum(statistic / freedom, 1)
    evidence: Floats = freedom * (excess - 1 - np.log(excess)) / 2
    return evidence


def indicators(classes: Classes) -> Floats:
    """Return one row for each class, with ones where that class occurs."""
    rows: Floats = (classes == np.arange(classes.max() + 1)[:, None]).astype(np.float64)
    return rows


def correlate(a: Floats, b: Floats, lags: range) -> Floats:
    """Return the sum of ``a[..., i] * b[..., i + lag]`` over i, for each lag."""
    size = 1 << (a.shape[-1] + b.shape[-1] - 1).bit_length()
    sums = np.fft.irfft(np.fft.rfft(a, size).conj() * np.fft.rfft(b, size), size)
    wanted = np.arange(lags.start, lags.stop)
    at_lags: Floats = sums[..., wanted % size] * ((-a.shape[-1] < wanted) & (wanted < b.shape[-1]))
    return at_lags


class PairScores:
    """A memoryless model, estimated from counts, that scores a pair by ln p(y|x) / p(y).

    Scores add up along the right alignment, and down along a wrong one. Their sum is evidence.
    """

    def __init__(self, counts: Floats) -> None:
        total = max(counts.sum(), 1)
        rows = counts.sum(axis=1, keepdims=True)
        # Witten-Bell smoothing, towards a coarser table in which neighbouring symbols share their counts.
        weights = (counts > 0).sum(axis=1, keepdims=True) + 1
        prior = weights * _coarse_matrix(counts)
        matrix = (counts + prior) / (rows + weights)
        output_pmf = ((rows + 1e-9) / total * matrix).sum(axis=0)
        self.table: Floats = _score(matrix / output_pmf)
        """The score of each input and output."""
        unseen = (np.maximum(counts - 1, 0) + prior) / (np.maximum(rows - 1, 0) + weights)
        self.rise = float((counts * _score(unseen / output_pmf)).sum() / total)
        """The mean score of an aligned pair, estimated by leaving each pair out of the counts in turn."""


def _score(likelihood_ratios: Floats) -> Floats:
    return np.log(_DISTRUST + (1 - _DISTRUST) * likelihood_ratios)


def _coarse_matrix(counts: Floats) -> Floats:
    """Estimate p(y|x) from bins of neighbouring symbols. For a small alphabet, estimate just p(y)."""
    output_pmf: Floats = (counts.sum(axis=0) + 0.5) / (counts.sum() + counts.shape[1] / 2)
    if max(counts.shape) <= _LEVELS:
        return output_pmf[None]
    rows, columns = (np.arange(size) * min(size, _LEVELS) // size for size in counts.shape)
    row_starts, column_starts = (np.unique(bins, return_index=True)[1] for bins in (rows, columns))
    binned = np.add.reduceat(np.add.reduceat(counts, row_starts, axis=0), column_starts, axis=1) + 1
    within_bin = output_pmf / np.bincount(columns, output_pmf)[columns]
    matrix: Floats = (binned / binned.sum(axis=1, keepdims=True))[rows][:, columns] * within_bin
    return matrix


def _views(x: SymbolArray, y: SymbolArray, inputs: int, outputs: int) -> Iterator[tuple[Classes, Classes]]:
    """Yield the symbols in at most `inputs` and `outputs` classes: by identity, and then by level.

    Levels suit soft outputs, too many of which occur only once. Identities suit symbols in any order.
    """
    x_counts = np.bincount(x)
    y_counts = np.bincount(y)
    yield _ranks(x_counts)[x] % inputs, _ranks(y_counts)[y] % outputs
    if np.count_nonzero(x_counts) > _INPUT_CLASSES or np.count_nonzero(y_counts) > _INPUT_CLASSES:
        yield _quantiles(x_counts)[x], _quantiles(y_counts)[y]


def _ranks(counts: NDArray[np.intp]) -> Classes:
    return np.argsort(np.argsort(-counts, kind="stable"))


def _quantiles(counts: NDArray[np.intp]) -> Classes:
    middles = np.cumsum(counts) - counts / 2
    quantiles: Classes = (_INPUT_CLASSES * middles / (counts.sum() + 1)).astype(np.intp)
    return quantiles
