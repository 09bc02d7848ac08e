"""From observations to a matrix: counting pairs, ordering symbols, and what a count of zero means."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np

from common.channel.checks import MAX_SYMBOLS, ChannelError, Floats, Labels, excerpt
from common.channel.portable import total

Symbol = TypeVar("Symbol", bound=Hashable)


def pairs(sent: Iterable[Hashable], received: Iterable[Hashable]) -> Counter[tuple[Hashable, Hashable]]:
    """How often each pair occurs in two sequences of symbols."""
    try:
        inputs, outputs = (
            side.tolist() if isinstance(side, np.ndarray) else side for side in (sent, received)
        )
        seen = Counter(zip(inputs, outputs, strict=True))
    except TypeError:
        raise ChannelError("sent and received must be flat sequences of numbers or strings") from None
    except ValueError:
        raise ChannelError("sent and received must be equally long") from None
    if any(
        isinstance(symbol, float | np.floating) and math.isnan(symbol) for pair in seen for symbol in pair
    ):
        raise ChannelError("a symbol is NaN; give a lost symbol a name, such as 'erased'")
    return seen


def tabulate(seen: Mapping[tuple[Symbol, Symbol], float]) -> tuple[Floats, tuple[Labels, Labels]]:
    """The counts as a matrix, and the labels of its rows and columns.

    >>> tabulate({(10, "b"): 3, (9, "a"): 5})
    (array([[0., 5.],
           [3., 0.]]), (('9', '10'), ('b', 'a')))
    """
    inputs, outputs = _places((x for x, _ in seen), "sent"), _places((y for _, y in seen), "received")
    counts = np.zeros((len(inputs), len(outputs)))
    for (x, y), count in seen.items():
        counts[inputs[x], outputs[y]] = count
    return counts, (tuple(map(str, inputs)), tuple(map(str, outputs)))


def shares(counts: Floats) -> Floats:
    """Each row divided by its sum."""
    return counts / total(counts)[:, None]


def zeros_notice(counts: Floats, cure: str) -> tuple[str, ...]:
    """A warning, if there are zeros: a code trusts them, and fails when such a pair does occur."""
    if not (zeros := counts.size - np.count_nonzero(counts)):
        return ()
    unseen = f"{zeros} of the {counts.size} pairs"
    return (f"what was never seen ({unseen}) is taken as impossible; to avoid that, {cure}",)


def _places(symbols: Iterable[Symbol], verb: str) -> dict[Symbol, int]:
    """Symbols go in numeric order, or else in the order of their first appearance."""
    order = list(dict.fromkeys(symbols))
    if len(order) > MAX_SYMBOLS:
        raise ChannelError(f"{len(order)} symbols were {verb}; the limit is {MAX_SYMBOLS} x {MAX_SYMBOLS}")
    if len(order) < 2:
        found = f"only {excerpt(order[0])}" if order else "nothing"
        raise ChannelError(f"{found} was {verb}; a channel needs two symbols or more")
    values = {symbol: _value(str(symbol)) for symbol in order}
    if not any(map(math.isnan, values.values())):
        order.sort(key=values.__getitem__)
    return {symbol: place for place, symbol in enumerate(order)}


def _value(label: str) -> float:
    try:
        return float({"False": "0", "True": "1"}.get(label, label.replace(",", ".")))
    except ValueError:
        return math.nan
