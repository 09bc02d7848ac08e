"""The pairing of transmitters and receivers on each link, first come, first served."""

import itertools
from dataclasses import dataclass, field

from channel_emulator.sessions.connection import EndConnection
from channel_emulator.sessions.context import Context
from channel_emulator.sessions.negotiation import Negotiation
from channel_emulator.watch.overview import Occupancy
from common.link import capabilities
from common.link.frames import Abort, AbortCode, Waiting
from common.link.handshake import RECEIVER, TRANSMITTER
from common.link.host import Timer, Wire

MAX_CONNECTIONS = 256
_QUIET_WAIT = 0.5  # seconds before an end is told that it is waiting


@dataclass
class Link:
    """The ends that gave one ``--link`` name, and those of them that are queued for a transfer."""

    name: str
    ends: list[EndConnection] = field(default_factory=list)
    queue: list[EndConnection] = field(default_factory=list)
    transfer: int | None = None
    """The current transfer's number, from the pairing of two ends until it is over."""


class Emulator:
    """The registry of all connections and links."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._ends: dict[EndConnection, Timer | None] = {}
        """Every connection, with the timer that will notify it that it is waiting."""
        self._links: dict[str, Link] = {}
        self._numbers = itertools.count(1)
        self._stopping = False

    def connect(self, wire: Wire, address: str) -> EndConnection:
        end = EndConnection(self.context, self, wire, address)
        self._ends[end] = None
        self.context.overview.connections = len(self._ends)
        if len(self._ends) > MAX_CONNECTIONS:
            end.abort(
                f"the emulator has its limit of {MAX_CONNECTIONS} connections", AbortCode.REFUSED, final=False
            )
        return end

    def refused(self, address: str, reason: str, **where: str) -> None:
        self.context.overview.totals.refused += 1
        self.context.log.emit("refused", **where, peer=address, reason=reason)

    def stop(self) -> None:
        self._stopping = True
        for end in list(self._ends):
            end.abort("the emulator was stopped", AbortCode.GONE, final=False)

    def joined(self, end: EndConnection) -> None:
        name = end.hello.link
        link = self._links.setdefault(name, Link(name))
        link.ends.append(end)
        self.context.log.emit("connected", link=name, role=end.hello.role, peer=end.address)
        self._pair(link)

    def queued(self, end: EndConnection) -> None:
        link = self._links[end.hello.link]
        link.queue.append(end)
        self._ends[end] = self.context.host.later(_QUIET_WAIT, lambda: _explain_wait(end, link))
        self._pair(link)

    def left(self, end: EndConnection, why: Abort) -> None:
        if timer := self._ends.pop(end):
            timer.cancel()
        self.context.overview.connections = len(self._ends)
        if not end.admitted:
            self.refused(end.address, why.reason)
            return
        link = self._links[end.hello.link]
        if end.queued:
            link.queue.remove(end)
        if end.session:
            end.session.fail(why.reason, why.cause())
        link.ends.remove(end)
        self.context.log.emit(
            "left", link=link.name, role=end.hello.role, peer=end.address, reason=why.reason
        )
        self._pair(link)

    def _is_busy(self, link: Link) -> bool:
        rivals = self._links.values() if self.context.setup.medium.exclusive else [link]
        return any(rival.transfer for rival in rivals)

    def _pair(self, link: Link) -> None:
        """Start the link's next transfer if it can start, and bring the overview up to date."""
        while not (self._is_busy(link) or self._stopping):
            transmitter, receiver = _first(link.queue, TRANSMITTER), _first(link.queue, RECEIVER)
            if not (transmitter and receiver):
                break
            self._start(link, transmitter, receiver)

        roles = [end.hello.role for end in link.ends]
        self.context.overview.links[link.name] = Occupancy(
            roles.count(TRANSMITTER), roles.count(RECEIVER), link.transfer
        )
        if not link.ends:
            del self.context.overview.links[link.name]
            self._links.pop(link.name, None)  # already gone if an end left while it was being paired

    def _start(self, link: Link, transmitter: EndConnection, receiver: EndConnection) -> None:
        """Start a transfer, or else refuse the proposal. Either way the transmitter leaves the queue."""
        plan = transmitter.plan
        ends = transmitter, receiver
        assert plan
        self._dequeue(link, transmitter)
        if plan.version > (version := capabilities.coding_version(receiver.hello.abilities)):
            transmitter.replan(version)
            return
        if refusal := receiver.refusal(plan.capabilities):
            transmitter.decline(refusal)
            return
        link.transfer = next(self._numbers)
        negotiation = Negotiation(self.context, link.transfer, plan, ends, lambda: self._over(link, ends))
        self._dequeue(link, receiver)
        for end in ends:
            end.take_part(negotiation, min(transmitter.hello.timeout, receiver.hello.timeout))
        negotiation.start()

    def _dequeue(self, link: Link, end: EndConnection) -> None:
        link.queue.remove(end)
        if timer := self._ends[end]:
            timer.cancel()

    def _over(self, link: Link, ends: tuple[EndConnection, EndConnection]) -> None:
        link.transfer = None
        for end in ends:
            end.take_part(None, self.context.timeout)
        self._links[link.name] = self._links.pop(link.name)  # if links take turns, this one goes last
        for each in list(self._links.values()):
            self._pair(each)


def _first(queue: list[EndConnection], role: str) -> EndConnection | None:
    return next((end for end in queue if end.hello.role == role), None)


def _explain_wait(end: EndConnection, link: Link) -> None:
    partner = RECEIVER if end.hello.role == TRANSMITTER else TRANSMITTER
    busy = link.transfer or _first(link.queue, partner) or _first(link.queue, end.hello.role) is not end
    end.send(Waiting("for its turn" if busy else f"for a {partner}"))
