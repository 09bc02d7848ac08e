"""Rules that name what is wrong at the ends of a link's calls, and the GUARD or LONGEST that would cure it.

A burst of noise or a slip can damage the end of any one call. So a fault counts only if it recurs more often
than the link's behaviour inside its calls explains.
"""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from channel_emulator.channel.medium import AlignedCall, Call, LinkState
from common.channel import lag as lags

MOST_CORRECTED_LAG = 64
"""The longest steady lag that the ends correct by themselves, when they learn the link."""

_SLACK = 6  # symbols, by which the measured length of a damaged stretch may be off
_LEAST_CHANCE = 0.02  # that the end of a call is damaged by accident
_UNSEEN_FADES = 0.2  # added to that chance, since fades that cover whole calls are not measured
_SIGNIFICANCE = 1e-5
_MOST_CALLS = 2 / 3  # the share of calls that must lose their tails, for that to be the link's habit
_SLIP_WIDTH = 64  # symbols: a slip this near to the end of a call may pass for a fault there
_GUARD_EVIDENCE = 40.0  # nats that one guard should give
_SHORTEST_GUARD = 64
_FIRST_GUESS = 1000  # a GUARD for a link that has returned nothing to measure
_ALIKE_CALLS = 8  # of one length, after which no other length is waited for

Fault = tuple[str, int]
"""A cause in words, and the number of symbols that a guard must cover."""


@dataclass(frozen=True)
class Advice:
    """A fault of the link, and the value of a setting in the user's file that would cure it."""

    cause: str
    setting: str
    value: int
    besides: str = ""
    """Any further change that the cure needs, as a clause that starts with a comma."""
    needed: int = 0
    """For GUARD, the longest lag or loss seen. The `value` adds a margin to it."""

    def supersedes(self, earlier: "Advice") -> bool:
        """Return whether earlier advice on the same setting has proved insufficient."""
        if self.setting == "LONGEST":
            return self.value < 0.9 * earlier.value
        return self.needed > earlier.value

    def __str__(self) -> str:
        """Word the advice as a warning."""
        return f"{self.cause}: set {self.setting} = {self.value} in the link's file{self.besides}"


def advise(link: LinkState, ends_correct_lags: bool) -> Advice | None:
    """Return the cure for what the recent calls show, if they show a fault beyond doubt.

    Ends that do not correct lags may fail after a single call, so for them one call is proof of a lag.
    """
    return _cut(link) or _guard(link, ends_correct_lags) or _short_calls(link)


def steady_lag(link: LinkState) -> int:
    """Return the lag of a link without guards, if its recent calls all agree on one, or else 0."""
    calls = _aligned(link)
    steady = len(calls) >= 3 and len({call.lag for call in calls}) == 1
    return calls[0].lag if steady and not link.guard and not any(call.echo for call in calls) else 0


def _cut(link: LinkState) -> Advice | None:
    """Advise LONGEST if the outputs of all longer calls stop at the same place."""
    calls = [(call.sent, call.end) for call in link.recent if call.end is not None]
    furthest = link.furthest
    margin = furthest // 16 + 2 * _SLACK
    long = [(sent, end) for sent, end in calls if sent > furthest + margin]
    if len(long) < 2 or any(end < furthest - margin for _, end in long):
        return None
    # Lost tails and whole frames look like a cut too, until calls of quite different lengths have been seen.
    lengths = {sent for sent, _ in long}
    short_is_whole = any(end + _SLACK >= sent and sent < furthest - margin for sent, end in calls)
    varied = max(lengths) > min(lengths) + 2 * margin or len(long) >= _ALIKE_CALLS
    if not short_is_whole and not (varied and max(lengths) >= 2 * furthest):
        return None
    # So do two fades at the ends of calls, unless the outputs are missing, or the damage is long or frequent.
    missing = sum(call.returned <= furthest + margin < call.sent for call in link.recent if call.aligned) >= 2
    if not (missing or max(lengths) >= 4 * furthest or len(long) >= _ALIKE_CALLS):
        return None
    cut = min(end for _, end in long)
    besides = f", and a GUARD below {cut // 4}" if cut <= 4 * link.guard else ""
    return Advice(f"the outputs of a long call stop after {cut:,} symbols", "LONGEST", cut, besides)


def _guard(link: LinkState, ends_correct_lags: bool) -> Advice | None:
    """Advise GUARD if calls start at the wrong place, or lose more at either end than the guards cover."""
    if not (calls := _aligned(link)):
        return None
    found = (_misplaced(link, ends_correct_lags), _head(link), _tail(link))
    if not (faults := [fault for fault in found if fault]):
        return None
    seen_lags = [call.lag for call in calls]
    needed = max(*(size for _, size in faults), abs(seen_lags[-1]))
    guard = _guard_for(link, max(needed, _reach(seen_lags) if _varies(seen_lags) else 0))
    besides = f", and raise LONGEST to {10 * guard} if the link allows" if link.longest < 4 * guard else ""
    return Advice(", and ".join(cause for cause, _ in faults), "GUARD", guard, besides, needed)


def _varies(seen_lags: list[int]) -> bool:
    """Return whether more than a quarter of the lags differ from the commonest."""
    return len(seen_lags) - seen_lags.count(statistics.mode(seen_lags)) > len(seen_lags) // 4


def _reach(seen_lags: list[int]) -> int:
    """Guess how long a varying lag can get, since a few calls show only a part of its range."""
    longest = max(map(abs, seen_lags))
    return min(3 * longest, longest + 8 * (max(seen_lags) - min(seen_lags)))


def _guard_for(link: LinkState, lost: int) -> int:
    """Return a GUARD that covers `lost` symbols with a margin, and that can be found in the noise."""
    evidence_per_use = max(link.evidence_per_use, 0.01) if link.lag is not None else math.inf
    for_noise = _GUARD_EVIDENCE / evidence_per_use
    return _round_up(max(1.1 * lost + 16, for_noise, _SHORTEST_GUARD, 1.5 * link.guard))


def _misplaced(link: LinkState, ends_correct_lags: bool) -> Fault | None:
    """Find outputs that begin where neither the guards nor the ends expect them."""
    calls = _aligned(link)
    seen = [call.lag for call in calls]
    off = [call.residual_lag != 0 and not call.echo for call in calls]
    if not (_recurs(off, _chance_of_damage(link, fades=False)) or (all(off) and not ends_correct_lags)):
        return None
    if _varies(seen):
        span = f"from {min(seen):,} to {max(seen):,} uses so far"
        return f"the lag of the outputs differs from call to call, {span}", max(map(abs, seen))
    usual = statistics.mode(seen)
    # The ends pad only whole round trips, so a link that loses its lag in each short call still needs guards.
    corrected = ends_correct_lags and abs(usual) <= min(MOST_CORRECTED_LAG, link.longest // 16)
    if (corrected or not usual) and not link.guard:
        return None
    if abs(usual) <= link.guard:
        return "the guards are too short to show where the outputs begin", abs(usual)
    cause = f"the first {-usual:,} outputs of each call are missing" if usual < -1 else lags.describe(usual)
    if ends_correct_lags and not link.guard:
        cause += ", which is more than the ends can correct"
    return cause, abs(usual)


def _head(link: LinkState) -> Fault | None:
    """Find damage at the start of the calls."""
    calls = [call for call in _aligned(link) if not call.pooled]
    heads = [call.head if call.head > max(link.guard, -call.lag) + _SLACK else 0 for call in calls]
    if not (most := _recurring_damage(heads, link)):
        return None
    return f"the outputs of the first {most:,} or so symbols of a call are useless", most


def _tail(link: LinkState) -> Fault | None:
    """Find outputs that are missing or damaged at the end of the calls."""
    losses = _tail_losses(link)
    # A fade can spoil outputs, but it cannot make a call return fewer of them.
    missing = [lost if call.sent - call.returned > lost / 2 else 0 for call, lost in losses]
    if _recurs([lost > 0 for lost in missing], _chance_of_damage(link, fades=False)):
        most = max(missing)
    elif not (most := _recurring_damage([lost for _, lost in losses], link)):
        return None
    answered = [call for call in link.recent if call.returned]
    frame = math.gcd(*(call.returned for call in answered))
    if frame > most and all(call.returned == call.sent // frame * frame for call in answered):
        # A few lengths may share a larger divisor by chance.
        lengths = len({call.returned for call in answered})
        if lengths >= (2 if frame <= 2 * most else 4):
            return f"only whole frames of {frame:,} outputs arrive", frame
        if len(losses) < _ALIKE_CALLS:
            return None
    if sum(lost > 0 for _, lost in losses) < _MOST_CALLS * len(losses):
        return None  # the link drops out now and then, which no guard would cover
    ends = [call.sent - lost for call, lost in losses if 0 < lost < call.sent]
    if ends and max(ends) - min(ends) <= max(ends) // 16 + 2 * _SLACK and len(ends) < _ALIKE_CALLS:
        return None  # it may yet prove to be a cut
    return f"up to {most:,} outputs are lost at the end of a call", most


def _tail_losses(link: LinkState) -> list[tuple[Call, int]]:
    """Return the calls whose ends are known, each with its loss there, or 0 if guard or lag explain that."""
    shortest_answered = min(call.sent for call in link.recent if call.returned)
    lost_at_start = -min(call.lag for call in _aligned(link))
    losses = []
    for call in link.recent:
        if call.aligned and not call.aligned.pooled:
            covered = max(link.guard, call.aligned.lag) + _SLACK
            losses.append((call, call.aligned.tail if call.aligned.tail > covered else 0))
        elif not call.returned and lost_at_start < call.sent < shortest_answered:
            losses.append((call, call.sent))
    return losses


def _recurring_damage(lengths: Sequence[int], link: LinkState) -> int:
    """Return the length of the damage that recurs at one end of the calls, or 0 if it may be accidental.

    Fades vary in length, so damage that does too needs more calls to prove it.
    """
    if not any(lengths):
        return 0
    usual = statistics.median_low(length for length in lengths if length)
    tolerance = (usual - link.guard) // 8 + _SLACK
    alike = [length > 0 and abs(length - usual) <= tolerance for length in lengths]
    chance = _chance_of_damage(link)
    if _recurs(alike, chance):
        return max(itertools.compress(lengths, alike))
    return max(lengths) if _recurs([length > 0 for length in lengths], 2 * chance + _UNSEEN_FADES) else 0


def _short_calls(link: LinkState) -> Advice | None:
    """Advise GUARD from the numbers of outputs alone, if the calls are all too short to be aligned."""
    calls = link.recent
    if link.guard or link.lag is not None or len(calls) < _ALIKE_CALLS:
        return None
    if any(call.sent >= _SHORTEST_GUARD for call in calls):
        return None
    surpluses = {call.returned - call.sent for call in calls}
    if len(surpluses) > len(calls) // 2 and min(surpluses) >= 0:
        cause = f"short calls return from {min(surpluses):,} to {max(surpluses):,} outputs too many"
        return Advice(f"{cause}, so they may start late", "GUARD", _guard_for(link, 2 * max(surpluses)))
    if not any(call.returned for call in calls):
        cause = "short calls return no outputs. If the link is connected, it may lose the ends of a call"
        return Advice(cause, "GUARD", _FIRST_GUESS, ", as a first guess")
    return None


def _aligned(link: LinkState) -> list[AlignedCall]:
    return [call.aligned for call in link.recent if call.aligned]


def _chance_of_damage(link: LinkState, fades: bool = True) -> float:
    """Estimate how often the link's slips, and its `fades`, would hit the end of a call by accident."""
    calls = [(call.sent, call.aligned) for call in link.recent if call.aligned]
    inside = sum(sent - aligned.head - aligned.tail for sent, aligned in calls)
    disturbed = sum(fades * aligned.faded + _SLIP_WIDTH * aligned.slips for _, aligned in calls)
    return min(max(disturbed / max(inside, 1), _LEAST_CHANCE), 1.0)


def _recurs(faults: Sequence[bool], chance: float) -> bool:
    """Return whether the latest n calls, for some n, have more faults than `chance` explains."""
    for count in range(1, len(faults) + 1):
        found = sum(faults[-count:])
        if math.comb(count, found) * chance**found < _SIGNIFICANCE:
            return True
    return False


def _round_up(value: float) -> int:
    """Round up to a multiple of 10, or to two significant figures if that is coarser.

    >>> _round_up(64), _round_up(346), _round_up(1234)
    (70, 350, 1300)
    """
    step: int = 10 ** max(int(math.log10(value)) - 1, 1)
    return math.ceil(value / step) * step
