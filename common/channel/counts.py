"""Estimation of a transition matrix by counting observed (sent, received) pairs."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from common.channel import lag, symbols
from common.channel.checks import MAX_SYMBOLS, ChannelError, Floats, Labels, excerpt
from common.channel.portable import total
from common.channel.symbols import Symbol


def pairs(
    sent: Iterable[Hashable], received: Iterable[Hashable]
) -> tuple[Counter[tuple[Hashable, Hashable]], list[str]]:
    """Count how often each pair occurs in two sequences of symbols. Also return any warnings."""
    inputs, outputs, notices = symbols.cleaned(sent, received)
    if len(inputs) != len(outputs):
        delay, _ = lag.find(inputs[: len(outputs)], outputs[: len(inputs)])
        lengths = f"sent and received must be equally long, not {len(inputs):,} and {len(outputs):,} symbols"
        raise ChannelError(f"{lengths}; {lag.describe(delay)}" if delay else lengths)
    return Counter(zip(inputs, outputs, strict=True)), notices + lag.check(inputs, outputs)


def tabulate(seen: Mapping[tuple[Symbol, Symbol], float]) -> tuple[Floats, tuple[Labels, Labels]]:
    """Return the counts as a matrix, and the labels of its rows and columns.

    >>> tabulate({(10, "b"): 3, (9, "a"): 5})
    (array([[0., 5.],
           [3., 0.]]), (('9', '10'), ('b', 'a')))
    """
    inputs, outputs = _places((x for x, _ in seen), "sent"), _places((y for _, y in seen), "received")
    counts = np.zeros((len(inputs), len(outputs)))
    for (x, y), count in seen.items():
        counts[inputs[x], outputs[y]] = count
    return counts, (tuple(map(str, inputs)), tuple(map(str, outputs)))


def are_related(sent: Sequence[Hashable], received: Sequence[Hashable]) -> bool:
    """Return whether the outputs depend on the inputs, by a chi-squared test at three standard deviations.

    >>> are_related("01" * 20, "ab" * 20), are_related("01" * 20, "aabb" * 10)
    (True, False)
    """
    inputs, outputs = Counter(sent), Counter(received)
    seen = Counter(zip(sent, received, strict=True))
    statistic = len(sent) * (sum(n * n / (inputs[x] * outputs[y]) for (x, y), n in seen.items()) - 1)
    freedom = (len(inputs) - 1) * (len(outputs) - 1)
    return statistic > freedom + 3 * math.sqrt(2 * freedom)


def shares(counts: Floats) -> Floats:
    """Divide each row by its sum."""
    return counts / total(counts)[:, None]


def zeros_notice(counts: Floats, cure: str) -> tuple[str, ...]:
    """Return a warning if any count is zero, because a code fails when such a pair does occur."""
    if not (zeros := counts.size - np.count_nonzero(counts)):
        return ()
    unseen = f"{zeros} of the {counts.size} pairs"
    return (f"what was never seen ({unseen}) is taken as impossible; to avoid that, {cure}",)


def _places(seen: Iterable[Symbol], verb: str) -> dict[Symbol, int]:
    """Assign indices to the symbols, in numeric order or else in order of first appearance."""
    order = list(dict.fromkeys(seen))
    if len(order) > MAX_SYMBOLS:
        raise ChannelError(f"{len(order)} symbols were {verb}; the limit is {MAX_SYMBOLS} x {MAX_SYMBOLS}")
    if len(order) < 2:
        found = f"only {excerpt(order[0])}" if order else "nothing"
        raise ChannelError(f"{found} was {verb}; a channel needs two symbols or more")
    return {symbol: place for place, symbol in enumerate(symbols.ordered(order))}
