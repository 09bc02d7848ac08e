"""Keeping an end connected to the emulator, through one transfer after another."""

import asyncio
import math
import random
import ssl
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, Self, TypeVar

import click

from common.link.end import End
from common.link.events import Closed, Event, Notice, Outcome, Progressed, Slow
from common.link.handshake import Credentials
from common.link.host import Host, Wire
from common.shell.address import Route
from common.shell.command import notice
from common.shell.connection import Connection
from common.shell.display import ProgressBar
from common.shell.loop import LoopHost
from common.shell.network import SLOW_LOOK_UP, Place, connect, look_up
from common.text import cause, duration, printable

E = TypeVar("E", bound=End)

_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 2.0
_FROZEN = 1.0  # seconds past a deadline: it was this process that did not run


class Dialler(Generic[E]):
    """A dialler holds an end's connection. A `service` redials for ever, and others until the timeout."""

    def __init__(
        self,
        route: Route,
        make_end: Callable[[Host, Wire, Callable[[Event], None], Credentials], E],
        service: bool,
    ) -> None:
        self._route, self._make_end, self._service = route, make_end, service
        self._connection: Connection[E] | None = None
        self._events: asyncio.Queue[Event] = asyncio.Queue()
        self._ever_admitted = self._advised = False
        self._look_up: Future[list[Place]] | None = None
        """A slow look-up of the emulator's name outlives its attempt, and serves a later one."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, interruption: object, *_: object) -> None:
        if self._connection and (end := self._connection.peer):
            end.stop("was stopped" if interruption else "is done")
            await self._connection.gone.wait()
            while end.busy:  # noqa: ASYNC110  # a second's work at most
                await asyncio.sleep(0.005)

    async def transfer(self, begin: Callable[[E], None], label: str) -> Outcome:
        """Call `begin` on a connected end, again if the connection drops before the transfer starts."""
        while True:
            begin(await self.connected())
            with ProgressBar(label) as bar:
                while not isinstance(event := await self._events.get(), Outcome):
                    if isinstance(event, Notice):
                        notice(event.text)
                    elif isinstance(event, Progressed):
                        bar.show(event)
                    elif isinstance(event, Slow) and not self._advised:
                        self._advised = True
                        notice(
                            f"this will take about {duration(event.seconds)}, with feedback after every use; "
                            f"{event.quicker} is far quicker"
                        )
            if not isinstance(event, Closed) or event.final:
                return event
            notice(f"{event.reason}; dialling again")
            await asyncio.sleep(0.1)

    async def connected(self) -> E:
        if self._connection and (end := self._connection.peer) and end.open:
            return end
        address, timeout = self._route.address, self._route.credentials.timeout
        deadline = math.inf if self._service else time.monotonic() + timeout
        pause, last_reason = _FIRST_PAUSE, None
        while isinstance(answer := await self._dial(min(timeout, deadline - time.monotonic())), Closed):
            # A service that has worked before rides out a refusal: the emulator may be put right.
            if answer.final and not (self._service and self._ever_admitted):
                raise click.ClickException(
                    printable(f"cannot join the emulator at {address}: {answer.reason}")
                )
            if time.monotonic() >= deadline + _FROZEN:
                deadline = time.monotonic() + timeout
            elif time.monotonic() >= deadline:
                raise click.ClickException(
                    printable(f"no emulator answered at {address} within {timeout:g} s: {answer.reason}")
                )
            if answer.reason != last_reason and pause > 0.1:
                last_reason = answer.reason
                notice(f"waiting for the emulator at {address}: {last_reason}")
            await asyncio.sleep(min(pause * random.uniform(0.5, 1), deadline - time.monotonic()))
            pause = min(1.5 * pause, _LONGEST_PAUSE)
        self._ever_admitted = True
        return answer

    async def _dial(self, seconds: float) -> E | Closed:
        route = self._route
        events = self._events = asyncio.Queue()
        connection = Connection(
            lambda wire: self._make_end(LoopHost(), wire, events.put_nowait, route.credentials)
        )
        self._connection = None
        try:
            async with asyncio.timeout(max(seconds, 0.25)):
                name = route.address.host.partition("%")[0] if route.tls else None  # a scope is no part of it
                await asyncio.get_running_loop().create_connection(
                    lambda: connection,
                    sock=await connect(await self._places()),
                    ssl=route.tls,
                    server_hostname=name,
                )
                if not (end := connection.peer):
                    raise connection.memory_error or ConnectionResetError("the connection was closed at once")
                self._connection = connection
                event = await events.get()
        except TimeoutError:
            if connection.peer:
                connection.peer.stop()
            return Closed(SLOW_LOOK_UP if self._look_up else "timed out", False)
        except ssl.SSLCertVerificationError as error:
            return Closed(f"its TLS certificate is not trusted: {error.verify_message}", True)
        except ssl.SSLError as error:
            return Closed(f"TLS failed ({error.reason}): was it started with --tls-cert and --tls-key?", True)
        except OSError as error:
            return Closed(cause(error), False)
        except MemoryError as error:
            return Closed(f"this process ran {cause(error)}", True)
        return event if isinstance(event, Closed) else end

    async def _places(self) -> list[Place]:
        pending = self._look_up = self._look_up or look_up(self._route.address)
        while not pending.done():  # noqa: ASYNC110  # its thread may outlive the loop, so it cannot call back
            await asyncio.sleep(0.005)
        self._look_up = None
        return pending.result()
