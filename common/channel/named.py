"""Channels that are specified by name, such as ``bsc:0.1``."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from common.channel.checks import MAX_SYMBOLS, ChannelError, Floats, Labels, excerpt
from common.channel.portable import exp, log, normal_tail, total


def _binary_asymmetric(p: float, q: float) -> Floats:
    return np.array([[1 - p, p], [q, 1 - q]])


def _erasure(p: float) -> Floats:
    return np.array([[1 - p, 0, p], [0, 1 - p, p]])


def _symmetric(symbols: int, p: float) -> Floats:
    return np.where(np.eye(symbols, dtype=bool), 1 - p, p / (symbols - 1))


def _typewriter(symbols: int) -> Floats:
    return (np.eye(symbols) + np.roll(np.eye(symbols), 1, axis=1)) / 2


def _quantised_gaussian(snr_db: float, levels: int) -> Floats:
    """Model BPSK in unit Gaussian noise, through the uniform, symmetric quantiser of highest capacity."""
    amplitude = math.sqrt(2 * exp(snr_db / 10 * log(10)))
    # Each quantiser divides [−reach, reach] evenly, and its outer cells are unbounded.
    reaches = np.arange(1, 97)[:, None] / 16
    edges = reaches * (2 * np.arange(levels + 1) - levels) / levels + amplitude
    edges[:, 0], edges[:, -1] = -np.inf, np.inf
    # A cell's mass is taken from the nearer tail, so that small values keep their digits.
    above, below = normal_tail(edges), normal_tail(-edges)
    rows = np.where(edges[:, :-1] + edges[:, 1:] < 0, np.diff(below), -np.diff(above))
    possible = np.maximum(rows, 5e-324)
    best = rows[total(rows * (log(possible + rows[:, ::-1]) - log(possible))).argmin()]  # least equivocation
    return np.array([best, best[::-1]])


def _signs(count: int) -> Labels:
    """Label the levels on either side of zero: -2, -1, +1, +2."""
    levels = range(-(count // 2), count // 2 + 1)
    return tuple(f"{level:+}" if level else "0" for level in levels if level or count % 2)


class _Parameter(NamedTuple):
    """A numeric parameter of a spec, with its allowed range."""

    name: str
    kind: str
    low: float
    high: float
    whole: bool = False

    def read(self, text: str) -> float:
        try:
            value = float(text.replace("−", "-"))
        except ValueError:
            value = math.nan
        if self.low <= value <= self.high and (value.is_integer() or not self.whole):
            return int(value) if self.whole else value
        wanted = f"{self.name} must be {self.kind} from {self.low:g} to {self.high:g}"
        raise ChannelError(f"{wanted}, not {excerpt(text)}{self._hint(text.strip())}")

    def _hint(self, text: str) -> str:
        if re.fullmatch(r"-?\d+,\d+", text) and not self.whole:
            return f"; write {text.replace(',', '.')}, with a decimal point"
        if re.fullmatch(r"\d\d?(\.\d+)?%?", text) and self.high == 1:
            percent = float(text.removesuffix("%"))
            return f"; for {percent:g}%, write {percent / 100:g}"
        return ""


def _probability(name: str) -> _Parameter:
    return _Parameter(name, "a probability", 0, 1)


def _alphabet(name: str) -> _Parameter:
    return _Parameter(name, "a whole number", 2, MAX_SYMBOLS, whole=True)


class _Family(NamedTuple):
    """A family of channels: the function that builds its matrix, its parameters, and any labels."""

    build: Callable[..., Floats]
    parameters: list[_Parameter]
    example: str
    labels: Callable[..., tuple[Labels, Labels]] = lambda *_: ((), ())


_SNR = _Parameter("SNR_DB", "a number of decibels", -200, 200)
_FAMILIES = {
    "bsc": _Family(lambda p: _binary_asymmetric(p, p), [_probability("P")], "0.1"),
    "bec": _Family(_erasure, [_probability("P")], "0.3", lambda _: ((), ("0", "1", "erased"))),
    "z": _Family(lambda p: _binary_asymmetric(0, p), [_probability("P")], "0.5"),
    "bac": _Family(_binary_asymmetric, [_probability("P"), _probability("Q")], "0.05:0.2"),
    "qsc": _Family(_symmetric, [_alphabet("Q"), _probability("P")], "4:0.1"),
    "typewriter": _Family(_typewriter, [_alphabet("N")], "5"),
    "awgn": _Family(
        _quantised_gaussian, [_SNR, _alphabet("LEVELS")], "0:8", lambda _, levels: (_signs(2), _signs(levels))
    ),
}


def is_named(spec: str) -> bool:
    """Return whether the spec starts with a channel's name and a colon."""
    name, colon, _ = spec.partition(":")
    return bool(colon) and name.strip().lower() in _FAMILIES


def is_path(spec: str) -> bool:
    """Return whether the spec has a folder or an extension, and so was not meant as a name."""
    return bool(re.search(r"^[^:]*/|\.[A-Za-z]\w*$", spec))


def read(spec: str) -> tuple[Floats, tuple[Labels, Labels]]:
    """Return the transition matrix of a spec that `is_named`, and any labels of its inputs and outputs."""
    name, *texts = spec.strip().split(":")
    name = name.strip().lower()
    family = _FAMILIES[name]
    if len(texts) != len(family.parameters):
        raise ChannelError(f"write {_usage(name)}")
    values = list(map(_Parameter.read, family.parameters, texts))
    return family.build(*values), family.labels(*values)


def advice(spec: str) -> str:
    """Suggest what to write in place of a spec that is neither a name nor a file."""
    from difflib import get_close_matches

    typed = re.split(r"[^a-z./]", spec.strip().lower())[0][:20]
    swapped = [name for name in _FAMILIES if sorted(name) == sorted(typed)]
    if likely := swapped or get_close_matches(typed, _FAMILIES, n=1):
        return f"did you mean {_usage(likely[0])}?"
    return f"give a file's path or one of {', '.join(map(_form, _FAMILIES))}"


def _form(name: str) -> str:
    return ":".join([name, *(parameter.name for parameter in _FAMILIES[name].parameters)])


def _usage(name: str) -> str:
    return f"{_form(name)}, as in {name}:{_FAMILIES[name].example}"
