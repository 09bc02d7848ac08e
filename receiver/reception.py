"""The work of one transfer at the receiver. Its methods are a worker's jobs, so only one runs at a time."""

from common.coding.ranges import Ranges, Remainder
from common.coding.seam import Headway, Plan
from common.link.frames import Check
from receiver import kept
from receiver.draft import Draft
from receiver.inbox import Arrival, Inbox
from receiver.kept import Part

_STEPS = 8  # lanes are salvaged so many times in a transfer,
_SHORT_BLOCK = 1024  # bits; or twice as many, if a block's doubtful bits are much of it;
_SECONDS, _SECONDS_PER_LANE = 2.0, 0.002  # and this often at least


class Reception:
    """`plan` is for the remainder: the draft's payload without the ranges that were `resumed`."""

    def __init__(self, inbox: Inbox, plan: Plan, draft: Draft, resumed: Ranges, now: float) -> None:
        self.inbox, self.plan, self.draft, self.resumed, self.began = inbox, plan, draft, resumed, now
        self._remainder = Remainder(draft, draft.payload_bytes, resumed)
        self._mirror = plan.mirror(self._remainder)
        self._salvaged_at, self._salvaged_bits = now, 0.0

    def decode(self, outputs: bytes, now: float) -> tuple[Check, Headway]:
        self.draft.check_present()
        self._mirror.absorb(outputs)
        headway = self._mirror.headway()
        if self._salvage_due(headway, now) and not self._mirror.done:
            self._salvaged_at, self._salvaged_bits = now, headway.bits
            self.salvage()
        return Check(**vars(self._mirror.state())), headway

    def _salvage_due(self, headway: Headway, now: float) -> bool:
        """It takes a look at every lane; with sparse feedback, next to nothing."""
        plan, steps = self.plan, _STEPS * (2 if self.plan.block_bits < _SHORT_BLOCK else 1)
        return (
            plan.sparse
            or headway.bits >= self._salvaged_bits + 8 * plan.payload_bytes / steps
            or now >= self._salvaged_at + _SECONDS + _SECONDS_PER_LANE * plan.lanes
        )

    def salvage(self) -> None:
        """Let all that is known so far outlast the process."""
        if self.draft.resumable:
            known = (place for each in self._mirror.salvage() for place in self._remainder.places(*each))
            self.draft.keep(Ranges.of([*self.resumed, *known]))

    def finish(self, refused: list[Part]) -> Arrival:
        """Store the file. Parts of it that were `refused`, as damaged or outdated, are of no more use."""
        arrival = self.inbox.finish(self.draft)
        for part in refused:
            if arrival.verified and part.path != self.draft.path and self.draft.resembles(part):
                kept.remove_idle(part.path)
        return arrival

    def close(self, keep: Ranges | None) -> None:
        """Leave these ranges behind, in place of all that was salvaged."""
        if keep is not None:
            self.draft.keep(keep)
        self.draft.close()
        self._mirror.close()
