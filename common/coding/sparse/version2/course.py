"""The course of version 2."""

import math
from dataclasses import replace

from common.coding.interfaces import Observer, Progress
from common.coding.sparse.bursts import Bursts
from common.coding.sparse.course import STALLED, Course
from common.coding.sparse.line import Steps
from common.coding.sparse.roles import Report, Role
from common.coding.sparse.terms import Terms
from common.coding.sparse.version2.lag import guarded
from common.coding.sparse.version2.link_bursts import SlipCount, longest_burst
from common.coding.sparse.version2.reports import MOST_USES, Codeword, TrellisCode, cutoff_rate, uses_for
from common.coding.sparse.version2.schedule import Schedule
from common.coding.sparse.version2.sounding import Sounder
from common.scheme.errors import CodingError

_LENGTH_CHECK, _FINAL_CHECK = 16, 32  # bits: a wrong length costs only rate
_FEWEST_WORDS, _MOST_WORDS = 6, 64  # bounds on the size of a final report, in 32-bit words
_FINAL_TRIES = 3
_MOST_REDUNDANCY = 6
_SOUND_EVERY = 2**23  # uses between soundings, so that the input pmf tracks a changing channel
_SOUND_ABOVE = 2**20  # bits: with more than this left, or half the segment, a sounding is worthwhile


def _final_uses(words: int, cutoff: float) -> float:
    return uses_for(32 * words + 32 + _FINAL_CHECK, cutoff)


def is_too_faint(bursts: Bursts) -> bool:
    """Return whether even the shortest final report would take too many uses."""
    return _final_uses(_FEWEST_WORDS, cutoff_rate(bursts)) > MOST_USES


class CourseInRounds(Course):
    """A course of bursts, some preceded by a *length report*, until a *final report* carries the rest."""

    def __init__(self, terms: Terms, role: Role, observer: Observer | None) -> None:
        super().__init__(terms, role, observer)
        self._schedule = Schedule(learning=not terms.bursts)
        self._slips = SlipCount()
        self._sounder = self._estimator and Sounder(self._estimator, terms.packing, self._slips)
        self._reports = self._lost = self._lag = self._sounded_at = 0
        self._redundancy = 1.0
        self._most_words = _MOST_WORDS
        if terms.bursts:
            self._adopt(terms.bursts, terms.bursts.rates.information)

    def _adopt(self, bursts: Bursts, rate: float) -> None:
        if is_too_faint(bursts):
            raise CodingError("the channel's capacity is too low: a report would fill the memory")
        self._bursts = bursts
        self._code = TrellisCode(bursts, self._terms.seed)
        self._schedule.expect(bursts.rates, rate)
        affordable = min(self._terms.ask_above / rate * self._terms.packing.group, MOST_USES)
        self._final_words = max(
            words
            for words in range(_FEWEST_WORDS, _MOST_WORDS + 1)
            if words == _FEWEST_WORDS or _final_uses(words, self._code.cutoff) <= affordable
        )

    def _next_segment(self) -> int:
        """Return the next segment's size. It grows by up to half if that avoids a further segment."""
        rate = max(self._schedule.rate, self._bursts.rates.information)
        usual, longer = (self._terms.next_segment(self.offset, each) for each in (rate, 1.5 * rate))
        return longer if self.offset + longer == self._terms.payload_bytes else usual

    def _segment(self, bits: int) -> Steps[None]:
        schedule = self._schedule
        lowest = bits
        stalls = 0.0
        schedule.begin(bits)
        self._most_words = _MOST_WORDS
        while schedule.known > 0:
            stale = self.line.uses >= self._sounded_at + _SOUND_EVERY
            if self._lost >= 2 or (stale and schedule.mean > min(bits / 2, _SOUND_ABOVE)):
                yield from self._sound(schedule.known)
            words = math.ceil(schedule.worst / 32)
            if words <= max(min(self._final_words, self._most_words), _FEWEST_WORDS):
                yield from self._final_report(min(words, self._most_words))
            else:
                before = schedule.mean
                count = yield from self._burst()
                rates = self._bursts.rates  # one stall is the bursts that should have emptied the stack
                stalls += count * rates.information / max(before, count * rates.entropy, 1)
            if schedule.known < lowest - lowest // 128:
                lowest = schedule.known
                stalls = 0.0
            elif stalls > self._tries:
                raise self._too_noisy(STALLED)

    def _burst(self) -> Steps[int]:
        """Send a burst, preceded by a length report if one is needed, and return its size."""
        schedule = self._schedule
        count = self._schedule.burst()
        if self._estimator:
            count = min(count, longest_burst(self._terms.packing))
        self._keep(count)
        if schedule.wants_report(count):
            bits = (2 * schedule.known + 2**10).bit_length()
            outgoing = self._role.report(0)
            codeword = self._codeword(
                bits, _LENGTH_CHECK, min(outgoing.length, 2**bits - 1) if outgoing else None
            )
            shown = self._bits_left
            length = yield from self._round_trip(codeword, codeword.size(self._redundancy), count)
            self._note(length or None)
            if length:
                schedule.receive(length)
                self._bits_left += length - shown
        else:
            yield from self._round_trip(None, 0, count)
        schedule.count_burst(count)
        return count

    def _final_report(self, words: int) -> Steps[None]:
        """Send the stack's length and its top `words` words. Each retry adds a third more uses."""
        bits = self._stack_limit.bit_length()
        outgoing = self._role.report(words)
        value = int.from_bytes(outgoing.top) << bits | outgoing.length if outgoing else None
        codeword = self._codeword(32 * words + bits, _FINAL_CHECK, value)
        sent = 0
        received = None
        for _ in range(_FINAL_TRIES):
            size = -(-sent // 3) or codeword.size(self._redundancy)
            if (received := (yield from self._round_trip(codeword, size, 0))) is not None:
                break
            sent += size
        self._note(received)
        if received is None:
            self._most_words = max(words // 2, 2)  # a shorter one is likelier to pass between two slips
            return
        report = Report(received % 2**bits, (received >> bits).to_bytes(4 * words))
        self._schedule.receive(report.length)
        self._schedule.restart(self._report_crossed(report))

    def _codeword(self, bits: int, check_bits: int, value: int | None) -> Codeword:
        self._reports += 1
        return Codeword(self._code, self._reports, bits, check_bits, value)

    def _note(self, received: int | None) -> None:
        """Record a report's value, or None if it was lost, and adjust the redundancy.

        Each loss makes the next report longer. That does not help against slips, so the redundancy returns
        to 1 when it reaches its limit.
        """
        self._digest.update(b"-" if received is None else b"%x," % received)
        if received is not None:
            self._lost = 0
            self._redundancy = max(self._redundancy * 0.9, 1.0)
            return
        self._lost += 1
        self._redundancy = self._redundancy * 1.5 if self._redundancy * 1.5 < _MOST_REDUNDANCY else 1.0
        if self._lost == self._tries:
            raise self._too_noisy(f"{self._tries} reports in a row were misheard")

    def _round_trip(self, codeword: Codeword | None, size: int, count: int) -> Steps[int | None]:
        """Send `size` bytes of a report and `count` of a burst. Return the report's value, if decoded."""
        inputs = (codeword.inputs(size) if codeword else b"") + self._role.take(self._bursts, count)
        before, inputs, after = guarded(inputs, self._lag, self._terms.packing)
        self._begin_round_trip(before + size + count + after, inputs)
        del inputs
        outputs = yield from self._receive("report" if codeword else "burst", before + size)
        if count:
            yield from self._receive_burst(count, self._schedule.rate)
        yield from self._receive("burst" if count else "report", after)
        return codeword.receive(outputs[before:]) if codeword else None

    def _sound(self, bits: int) -> Steps[None]:
        while sounder := self._sounder:
            pilots = sounder.pilots(bits)
            self._begin_round_trip(len(pilots), pilots)
            if link := sounder.receive(pilots, (yield from self._receive("pilots", len(pilots)))):
                self.learnt = link.channel
                self._lag = link.lag
                self._sounded_at = self.line.uses
                self._keep(link.bursts.memory)
                self._adopt(link.bursts, link.bursts.rate)
                return

    def progress(self) -> Progress:
        progress = replace(super().progress(), slips=self._slips.corrected)
        if not self._segment_bits:
            return progress
        later = math.ceil((self._terms.payload_bytes - self.offset) * 8 / self._segment_bits) - 1
        trips = self._schedule.round_trips
        last = 32 * self._final_words
        left = trips(self._bits_left, last) + 1 + later * (trips(self._segment_bits, last) + 1)
        return replace(progress, round_trips_left=left)
