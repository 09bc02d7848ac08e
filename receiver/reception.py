"""A reception decodes one transfer. Its methods are a worker's jobs, so only one runs at a time."""

from common.coding.interfaces import Plan, Progress
from common.coding.ranges import Ranges, Remainder
from common.link.frames import Check
from receiver import kept
from receiver.draft import Draft
from receiver.inbox import Arrival, Inbox
from receiver.kept import Part


class Reception:
    """`plan` is for the remainder: the draft's payload without the ranges that were `resumed`."""

    def __init__(self, inbox: Inbox, plan: Plan, draft: Draft, resumed: Ranges, now: float) -> None:
        self.inbox, self.plan, self.draft, self.resumed, self.began = inbox, plan, draft, resumed, now
        self._remainder = Remainder(draft, draft.payload_bytes, resumed)
        self._mirror = plan.mirror(self._remainder)
        self._checkpointed = 0.0, now

    def decode(self, outputs: bytes, now: float) -> tuple[Check, Progress]:
        self.draft.check_present()
        self._mirror.absorb(outputs)
        progress = self._mirror.progress()
        bits, then = self._checkpointed
        if self.plan.is_checkpoint_due(progress.bits - bits, now - then) and not self._mirror.done:
            self._checkpointed = progress.bits, now
            self.checkpoint()
        return Check(**vars(self._mirror.state())), progress

    def checkpoint(self) -> None:
        """Let all that is known so far outlast the process."""
        if self.draft.resumable:
            known = (place for each in self._mirror.checkpoint() for place in self._remainder.places(*each))
            self.draft.keep(Ranges.of([*self.resumed, *known]))

    def finish(self, refused: list[Part]) -> Arrival:
        """Store the file. Parts of it that were `refused`, as damaged or outdated, are of no more use."""
        arrival = self.inbox.finish(self.draft)
        for part in refused:
            if arrival.verified and part.path != self.draft.path and self.draft.resembles(part):
                kept.remove_idle(part.path)
        return arrival

    def close(self, keep: Ranges | None) -> None:
        """Leave these ranges behind, in place of the last checkpoint."""
        if keep is not None:
            self.draft.keep(keep)
        self.draft.close()
        self._mirror.close()
