"""The course of version 1."""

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

_BETTER = 3  # a leg is sized for a channel up to this many times better than its estimate,
_FADING = 3 / 4  # or for this fraction of the previous leg's bound, if that is higher


class CourseInLegs(Course):
    """A course in *legs*: several bursts, and then a report that is repeated until it passes its check."""

    _attempts = 0
    _rate_bound = 0.0

    def _segment(self, bits: int) -> Steps[None]:
        lowest = bits
        stalls = 0
        while bits > 0:
            self._kept += self._bursts.matrix.nbytes if self._estimator else 0
            for count in self._leg(bits):
                self._keep(count)
                self._begin_round_trip(count, self._role.take(self._bursts, count))
                yield from self._receive_burst(count, self._bursts.rates.information)
            bits = self._report_crossed((yield from self._report(bits)))
            stalls, lowest = (0, bits) if bits < lowest - lowest // 128 else (stalls + 1, lowest)
            if stalls == self._tries:
                raise self._too_noisy(STALLED)

    def progress(self) -> Progress:
        """Return the progress, paced by whole segments, since a segment's last bits take most round trips."""
        return replace(super().progress(), paced_bits=8 * self.offset)

    def _leg(self, bits: int) -> Iterator[int]:
        rates = self._bursts.rates
        terms = self._terms
        if self._estimator:
            return learning_leg(rates, self._rate_bound, terms.packing.group, bits, terms.ask_above)
        return leg(rates, bits, terms.ask_above)

    def _report(self, bits: int) -> Steps[Report]:
        outgoing = self._role.report(CARRIED_BITS // 32)
        for failures in range(self._tries):
            yield from self._sound(bits)
            if report := (yield from self._attempt(outgoing, again=failures > 0)):
                return report
        raise self._too_noisy(f"{self._tries} reports in a row were misheard")

    def _attempt(self, outgoing: Report | None, again: bool) -> Steps[Report | None]:
        self._attempts += 1
        plan = report_plan(self._bursts, self._terms.seed, self._attempts, again)
        received = InMemory(bytearray())
        packing = self._terms.packing
        mirror = plan.mirror(received, self._observer)
        sender = plan.sender(InMemory(bytearray(sealed(outgoing)))) if outgoing else None
        count = plan.lanes // packing.group
        while True:
            self._begin_round_trip(count, packing.inputs.pack(sender.send()) if sender else b"")
            inputs, outputs = yield from self.line.listen(count, count)
            outputs = packing.outputs.unpack(outputs)
            mirror.absorb(outputs, packing.inputs.unpack(inputs) if inputs else None)
            if mirror.done or mirror.failure:
                self._digest.update(mirror.state().digest.encode())
                return opened(bytes(received.content)) if mirror.done else None
            if sender:
                sender.feedback(outputs)

    def _sound(self, bits: int) -> Steps[None]:
        while estimator := self._estimator:
            pilots = estimator.pilots(bits)
            self._begin_round_trip(len(pilots), pilots)
            outputs = yield from self._receive("pilots", len(pilots))
            if channel := estimator.receive(pilots, outputs):
                self.learnt = channel
                self._bursts = AdaptiveBursts(
                    channel.matrix, channel.input_pmf, estimator.weight, self._terms.packing
                )
                rates = self._bursts.rates
                bound = max(_BETTER * rates.information, _FADING * self._rate_bound)
                self._rate_bound = min(bound, rates.entropy)
                return
