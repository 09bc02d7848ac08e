"""A user's rule: its name, the checks on what it returns, and errors that point to its source.

A rule is a function from a `reference.State` to an assignment of messages to inputs.
"""

import inspect
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from types import CodeType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from common.scheme.code import SCHEMES
from common.scheme.errors import RuleError
from common.scheme.reference import Assignment, State
from common.text import printable

MAX_RULE_BITS = 20

Rule = Callable[[State], ArrayLike]
Scheme = str | Rule

_SUM_TOLERANCE = 1e-6  # enough for shares in single precision
_ROUNDING = 1e-9  # a share computed as 1 - a - b may be this far below 0


def scheme_name(scheme: Scheme) -> str:
    """Return a built-in scheme's name, or the name of a rule's function or class."""
    if isinstance(scheme, str):
        return scheme
    name = getattr(scheme, "__name__", None)
    if isinstance(name, str):
        return name
    return scheme_name(scheme.func) if isinstance(scheme, partial) else type(scheme).__name__


def read_rule(scheme: Any, bits: int) -> Rule | None:
    """Check a ``scheme=`` argument for blocks of `bits` bits. Return the rule, or None if it is built in."""
    if isinstance(scheme, str) and scheme in SCHEMES:
        return None
    if not callable(scheme):
        raise ValueError(f"scheme must be one of {', '.join(SCHEMES)}, or a function, not {scheme!r:.60}")
    if bits > MAX_RULE_BITS:
        raise ValueError(
            f"a rule keeps one mass for each message, so it takes at most {MAX_RULE_BITS} bits "
            f"(2**{MAX_RULE_BITS} messages), not {bits:,}"
        )
    rule: Rule = scheme
    return rule


def apply_rule(rule: Rule, state: State) -> Assignment:
    """Call a rule, and return a checked copy of its assignment. Raise RuleError for any fault of the rule."""
    try:
        returned = rule(state)
    except (Exception, SystemExit) as error:
        is_write = isinstance(error, ValueError) and "read-only" in str(error)
        hint = " (state.posterior and state.channel cannot be changed: use a copy)" if is_write else ""
        raise _fault(rule, state, f"raised {describe(error)}{hint}", error) from error
    try:
        return _checked(returned, state)
    except _BadAssignment as problem:
        raise _fault(rule, state, f"returned {problem}") from None


def describe(error: BaseException) -> str:
    """Return an exception's type and message, on one line."""
    message = " ".join(str(error).split())
    return printable(f"{type(error).__name__}: {message:.300}" if message else type(error).__name__)


def _fault(rule: Rule, state: State, problem: str, error: BaseException | None = None) -> RuleError:
    """Build the error for a rule, with the line that raised `error`, or else the rule's first line."""
    place = ""
    if code := _code_of(rule):
        line = code.co_firstlineno
        for frame, number in traceback.walk_tb(None if error is None else error.__traceback__):
            if frame.f_code.co_filename == code.co_filename:
                line = number
        place = f" ({PurePath(code.co_filename).name}, line {line})"
    return RuleError(printable(f"after {state.uses:,} uses, rule {scheme_name(rule)}{place} {problem}"))


def _code_of(rule: Any) -> CodeType | None:
    """Find the user's code behind decorators, partial functions and callable objects."""
    rule = inspect.unwrap(rule)
    if isinstance(rule, partial):
        return _code_of(rule.func)
    return getattr(rule, "__code__", None) or getattr(type(rule).__call__, "__code__", None)


class _BadAssignment(Exception):
    """A fault in a rule's result. The message continues the words "the rule returned"."""


def _checked(returned: Any, state: State) -> Assignment:
    messages, inputs = len(state.posterior), len(state.channel.matrix)
    try:
        values = np.array(returned)  # a copy, since a rule may reuse its array
        if values.dtype == object and values.ndim:
            values = values.astype(np.float64)
    except Exception as error:  # the conversion runs the returned object's own code
        raise _BadAssignment(f"something that is not an array of numbers ({describe(error)})") from None
    if values.shape not in ((messages,), (messages, inputs)):
        found = f"shape {values.shape}" if values.ndim else f"{returned!r:.40}"
        raise _BadAssignment(
            f"{found}, but must return shape ({messages},), an input for each message, "
            f"or shape ({messages}, {inputs}), each message's shares of the inputs"
        )
    if values.dtype.kind not in "biuf":
        raise _BadAssignment(f"values of type {values.dtype.type.__name__}, which are not real numbers")
    if values.ndim == 1:
        return _checked_inputs(values, inputs)
    return _checked_shares(values.astype(np.float64, copy=False), state)


def _checked_inputs(values: Assignment, inputs: int) -> Assignment:
    valid = (values >= 0) & (values < inputs)
    if values.dtype.kind == "f":  # np.zeros(messages), filled with inputs, is fine
        valid &= values == np.floor(values)
    if not valid.all():
        message = valid.argmin()
        raise _BadAssignment(
            f"input {values[message]} for message {message}, but the channel's inputs are "
            f"the whole numbers 0 to {inputs - 1}"
        )
    return values.astype(np.intp, copy=False)


def _checked_shares(shares: Assignment, state: State) -> Assignment:
    # The usual case. The upper limit only keeps the sums from overflowing.
    if shares.min() >= 0 and shares.max() <= 2 and abs(shares.sum(axis=1) - 1).max() <= _SUM_TOLERANCE:
        return shares
    # The shares of a message with no mass do not matter, and a rule that divides by the mass gets 0 / 0.
    shares[state.posterior == 0] = 1 / shares.shape[1]
    in_range = (shares >= -_ROUNDING) & (shares <= 1 + _SUM_TOLERANCE)
    if not in_range.all():
        message, x = np.argwhere(~in_range)[0]
        raise _BadAssignment(
            f"the share {shares[message, x]:.9g} for message {message} and input {x}, "
            "but a share must be a number from 0 to 1"
        )
    sums = shares.sum(axis=1)
    if abs(sums - 1).max() > _SUM_TOLERANCE:
        message = abs(sums - 1).argmax()
        raise _BadAssignment(f"shares that sum to {sums[message]:.9g} for message {message}, and not to 1")
    return np.maximum(shares, 0)
