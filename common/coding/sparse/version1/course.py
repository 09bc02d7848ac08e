"""A segment goes in *legs*: some bursts, and then a report, again and again until its check holds."""

from collections.abc import Iterator
from dataclasses import replace

from common.coding.interfaces import Progress
from common.coding.payload import InMemory
from common.coding.sparse.adaptive import AdaptiveBursts
from common.coding.sparse.course import STALLED, Course
from common.coding.sparse.line import Steps
from common.coding.sparse.roles import Report
from common.coding.sparse.version1.report import CARRIED_BITS, opened, report_plan, sealed
from common.coding.sparse.version1.schedule import learning_leg, leg

_BETTER = 3  # a leg is short enough for a channel that is this many times better than it seems,
_FADING = 3 / 4  # or nearly as good as the last leg allowed for


class CourseInLegs(Course):
    _attempts = 0
    _rate_bound = 0.0

    def _segment(self, bits: int) -> Steps[None]:
        lowest, stalls = bits, 0
        while bits > 0:
            self._kept += self._bursts.matrix.nbytes if self._estimator else 0
            for count in self._leg(bits):
                self._keep(count)
                self._begin_round_trip(count, self._role.take(self._bursts, count))
                yield from self._hear_burst(count, self._bursts.rates.information)
            bits = self._report_crossed((yield from self._report(bits)))
            stalls, lowest = (0, bits) if bits < lowest - lowest // 128 else (stalls + 1, lowest)
            if stalls == self._tries:
                raise self._too_noisy(STALLED)

    def progress(self) -> Progress:
        """A segment's last few bits take most of its round trips, so only whole segments show the pace."""
        return replace(super().progress(), paced_bits=8 * self.offset)

    def _leg(self, bits: int) -> Iterator[int]:
        rates, terms = self._bursts.rates, self._terms
        if self._estimator:
            return learning_leg(rates, self._rate_bound, terms.packing.group, bits, terms.ask_above)
        return leg(rates, bits, terms.ask_above)

    def _report(self, bits: int) -> Steps[Report]:
        said = self._role.report(CARRIED_BITS // 32)
        for failures in range(self._tries):
            yield from self._sound(bits)
            if report := (yield from self._attempt(said, again=failures > 0)):
                return report
        raise self._too_noisy(f"{self._tries} reports in a row were misheard")

    def _attempt(self, said: Report | None, again: bool) -> Steps[Report | None]:
        self._attempts += 1
        plan = report_plan(self._bursts, self._terms.seed, self._attempts, again)
        heard, packing = InMemory(bytearray()), self._terms.packing
        mirror = plan.mirror(heard, self._observer)
        sender = plan.sender(InMemory(bytearray(sealed(said)))) if said else None
        count = plan.lanes // packing.group
        while True:
            self._begin_round_trip(count, packing.inputs.pack(sender.send()) if sender else b"")
            inputs, outputs = yield from self.line.listen(count, count)
            outputs = packing.outputs.unpack(outputs)
            mirror.absorb(outputs, packing.inputs.unpack(inputs) if inputs else None)
            if mirror.done or mirror.failure:
                self._digest.update(mirror.state().digest.encode())
                return opened(bytes(heard.content)) if mirror.done else None
            if sender:
                sender.feedback(outputs)

    def _sound(self, bits: int) -> Steps[None]:
        while estimator := self._estimator:
            pilots = estimator.pilots(bits)
            self._begin_round_trip(len(pilots), pilots)
            outputs = yield from self._hear("pilots", len(pilots))
            if channel := estimator.hear(pilots, outputs):
                self.learnt = channel
                self._bursts = AdaptiveBursts(
                    channel.matrix, channel.input_pmf, estimator.weight, self._terms.packing
                )
                rates = self._bursts.rates
                bound = max(_BETTER * rates.information, _FADING * self._rate_bound)
                self._rate_bound = min(bound, rates.entropy)
                return
