"""The decoding of one transfer. The methods run as a worker's jobs, so only one runs at a time."""

from common.coding.interfaces import Plan, Progress
from common.coding.ranges import Ranges, Remainder
from common.link.frames import Check, Decoded
from receiver import kept
from receiver.draft import Draft
from receiver.inbox import Arrival, Inbox
from receiver.kept import Part


class MessageReception:
    """The decoder of a single message, which is never stored."""

    def __init__(self, plan: Plan, now: float) -> None:
        self.plan = plan
        self.began = now
        self._mirror = plan.mirror()

    def decode(self, outputs: bytes, now: float) -> tuple[Check, Progress]:
        self._mirror.absorb(outputs)
        return Check(**vars(self._mirror.state())), self._mirror.progress()

    def finish(self) -> Decoded:
        """Return the result, once the block has ended."""
        estimate = self._mirror.decoded
        assert estimate
        return Decoded(estimate.message, estimate.probability, self._mirror.state().digest)

    def close(self) -> None:
        self._mirror.close()


class Reception:
    """The decoder of a file into its `draft`. The plan leaves out the ranges that were `resumed`."""

    def __init__(self, inbox: Inbox, plan: Plan, draft: Draft, resumed: Ranges, now: float) -> None:
        self.inbox = inbox
        self.plan = plan
        self.draft = draft
        self.resumed = resumed
        self.began = now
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
        """Save what has been decoded so far, so that a later attempt can resume from it."""
        if self.draft.resumable:
            known = (place for each in self._mirror.checkpoint() for place in self._remainder.places(*each))
            self.draft.keep(Ranges.of([*self.resumed, *known]))

    def finish(self, refused: list[Part]) -> Arrival:
        """Store the file, and remove kept parts of it that were `refused` as damaged or outdated."""
        arrival = self.inbox.finish(self.draft)
        for part in refused:
            if arrival.verified and part.path != self.draft.path and self.draft.resembles(part):
                kept.remove_idle(part.path)
        return arrival

    def close(self, keep: Ranges | None) -> None:
        """Close the draft and the mirror. If `keep` is given, those ranges replace the last checkpoint."""
        if keep is not None:
            self.draft.keep(keep)
        self.draft.close()
        self._mirror.close()
