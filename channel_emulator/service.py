"""The emulator as a whole: it admits guests, and pairs them by link, first come first served."""

import itertools
from dataclasses import dataclass, field

from channel_emulator.guest import Guest
from channel_emulator.opening import Opening
from channel_emulator.setting import Setting
from channel_emulator.watch.overview import Occupancy
from common.link import abilities
from common.link.frames import Waiting
from common.link.handshake import RECEIVER, TRANSMITTER
from common.link.host import Timer, Wire

MAX_CONNECTIONS = 256
_QUIET_WAIT = 0.5  # seconds before a guest is told that it is waiting


@dataclass
class Link:
    name: str
    guests: list[Guest] = field(default_factory=list)
    queue: list[Guest] = field(default_factory=list)
    transfer: Opening | None = None
    """From the pairing of two ends until their transfer is over."""


class Emulator:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self._guests: dict[Guest, Timer | None] = {}
        """Each with the timer that will tell it that it is waiting."""
        self._links: dict[str, Link] = {}
        self._numbers = itertools.count(1)
        self._stopping = False

    def connect(self, wire: Wire, address: str) -> Guest:
        guest = Guest(self.setting, self, wire, address)
        self._guests[guest] = None
        self.setting.overview.connections = len(self._guests)
        if len(self._guests) > MAX_CONNECTIONS:
            guest.abort(f"the emulator has its limit of {MAX_CONNECTIONS} connections", final=False)
        return guest

    def refused(self, address: str, reason: str, **where: str) -> None:
        self.setting.overview.totals.refused += 1
        self.setting.log.emit("refused", **where, peer=address, reason=reason)

    def stop(self) -> None:
        self._stopping = True
        for guest in list(self._guests):
            guest.abort("the emulator was stopped", final=False)

    def joined(self, guest: Guest) -> None:
        name = guest.hello.link
        link = self._links.setdefault(name, Link(name))
        link.guests.append(guest)
        self.setting.log.emit("connected", link=name, role=guest.hello.role, peer=guest.address)
        self._pair(link)

    def queued(self, guest: Guest) -> None:
        link = self._links[guest.hello.link]
        link.queue.append(guest)
        self._guests[guest] = self.setting.host.later(_QUIET_WAIT, lambda: _explain_wait(guest, link))
        self._pair(link)

    def left(self, guest: Guest, reason: str) -> None:
        if timer := self._guests.pop(guest):
            timer.cancel()
        self.setting.overview.connections = len(self._guests)
        if not guest.admitted:
            self.refused(guest.address, reason)
            return
        link = self._links[guest.hello.link]
        if guest.queued:
            link.queue.remove(guest)
        if guest.transfer:
            guest.transfer.fail(reason)
        link.guests.remove(guest)
        self.setting.log.emit(
            "left", link=link.name, role=guest.hello.role, peer=guest.address, reason=reason
        )
        self._pair(link)

    def _pair(self, link: Link) -> None:
        """Start the link's next transfer if it can start, and bring the overview up to date."""
        while not (link.transfer or self._stopping):
            transmitter, receiver = _first(link.queue, TRANSMITTER), _first(link.queue, RECEIVER)
            if not (transmitter and receiver):
                break
            self._start(link, transmitter, receiver)

        roles = [guest.hello.role for guest in link.guests]
        number = link.transfer.number if link.transfer else None
        self.setting.overview.links[link.name] = Occupancy(
            roles.count(TRANSMITTER), roles.count(RECEIVER), number
        )
        if not link.guests:
            del self.setting.overview.links[link.name]
            self._links.pop(link.name, None)  # a guest that left while it was being paired has done that

    def _start(self, link: Link, transmitter: Guest, receiver: Guest) -> None:
        """Start a transfer, or else turn the transmitter down. Either way it leaves the queue."""
        plan, ends = transmitter.plan, (transmitter, receiver)
        assert plan
        self._dequeue(link, transmitter)
        if plan.sparse and not receiver.can(abilities.SPARSE):
            transmitter.decline(abilities.too_old(RECEIVER, abilities.SPARSE))
            return
        try:
            opening = link.transfer = Opening(
                self.setting, next(self._numbers), link.name, plan, ends, lambda: self._over(link, ends)
            )
        except MemoryError as error:
            transmitter.queued = False
            for guest in ends:
                guest.starved(error)
            return
        self._dequeue(link, receiver)
        for guest in ends:
            guest.take_part(opening, min(transmitter.hello.timeout, receiver.hello.timeout))
        opening.start()

    def _dequeue(self, link: Link, guest: Guest) -> None:
        link.queue.remove(guest)
        if timer := self._guests[guest]:
            timer.cancel()

    def _over(self, link: Link, ends: tuple[Guest, Guest]) -> None:
        link.transfer = None
        for guest in ends:
            guest.take_part(None, self.setting.timeout)
        self._pair(link)


def _first(queue: list[Guest], role: str) -> Guest | None:
    return next((guest for guest in queue if guest.hello.role == role), None)


def _explain_wait(guest: Guest, link: Link) -> None:
    partner = RECEIVER if guest.hello.role == TRANSMITTER else TRANSMITTER
    busy = link.transfer or _first(link.queue, guest.hello.role) is not guest
    guest.send(Waiting("for its turn" if busy else f"for a {partner}"))
