"""Connection and reconnection of a transmitter or receiver (an *end*) to the emulator."""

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
_FROZEN = 1.0  # seconds; missing a deadline by this much means that this process was suspended


class Dialler(Generic[E]):
    """The owner of an end's connection, which it keeps across transfers and reopens when needed.

    If `service` is true it retries for ever, and otherwise until the timeout.
    """

    def __init__(
        self,
        route: Route,
        make_end: Callable[[Host, Wire, Callable[[Event], None], Credentials], E],
        service: bool,
    ) -> None:
        self._route = route
        self._make_end = make_end
        self._service = service
        self._connection: Connection[E] | None = None
        self._events: asyncio.Queue[Event] = asyncio.Queue()
        self._ever_admitted = False
        self._advised = False
        self._look_up: Future[list[Place]] | None = None
        """A DNS look-up in progress. If it outlasts one attempt, the next attempt reuses it."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, interruption: object, *_: object) -> None:
        if self._connection and (end := self._connection.peer):
            end.stop("was stopped" if interruption else "is done")
            await self._connection.gone.wait()
            while end.busy:  # noqa: ASYNC110  # a second's work at most
                await asyncio.sleep(0.005)

    async def transfer(self, begin: Callable[[E], None], label: str) -> Outcome:
        """Run one transfer, showing its notices and progress, and return its outcome.

        `begin` is called on a connected end, and again if the connection drops before the transfer starts.
        """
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
        """Return an end that the emulator has admitted, connecting with exponential backoff if needed."""
        if self._connection and (end := self._connection.peer) and end.open:
            return end
        address = self._route.address
        timeout = self._route.credentials.timeout
        deadline = math.inf if self._service else time.monotonic() + timeout
        pause = _FIRST_PAUSE
        last_reason = None
        while isinstance(answer := await self._dial(min(timeout, deadline - time.monotonic())), Closed):
            # A service that was admitted before retries after a refusal, as the emulator may yet be fixed.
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
        """Make one attempt to connect, and return the admitted end or the reason for failure."""
        route = self._route
        events = self._events = asyncio.Queue()
        connection = Connection(
            lambda wire: self._make_end(LoopHost(), wire, events.put_nowait, route.credentials)
        )
        self._connection = None
        try:
            async with asyncio.timeout(max(seconds, 0.25)):
                name = route.address.host.partition("%")[0] if route.tls else None  # without an IPv6 scope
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
