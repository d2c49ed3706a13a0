"""A connection to a broker that comes back by itself."""

import asyncio
import logging
import random
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress

import aiomqtt

from odt_stream.model.errors import InputError
from odt_stream.runtime.mqtt.link import BrokerAddress, Link, RefusedError, UnavailableError

MAX_BACKLOG = 10_000
UNAVAILABLE_S = 60.0
"""For this long after the start, a broker that is unavailable for now is not a failure."""

_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.25, 15.0
_STEADY_S = 5
_FLUSH_S = 2

log = logging.getLogger(__name__)


class Connection:
    """What is published while it is down is dropped, since the protocol repeats what matters."""

    def __init__(
        self,
        broker: BrokerAddress,
        client_id: str,
        on_payload: Callable[[str, bytes], None],
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self.connected = False
        self.max_backlog: float = MAX_BACKLOG
        self.is_quiet = False
        """Whether its owner tells of its ups and downs, as one that has many connections does."""
        self.on_connect: Callable[[], None] = lambda: None
        """Called each time that the broker has acknowledged the subscriptions."""
        self.on_failure: Callable[[InputError], None] = lambda error: None
        """Told why an attempt or a subscription failed. Raising ends the connection for good."""
        self._broker, self._client_id, self._will = broker, client_id, will
        self._on_payload = on_payload
        self._filters: Counter[str] = Counter()
        self._link: Link | None = None
        self._closing = asyncio.Event()

    @property
    def backlog(self) -> int:
        return self._link.backlog if self._link else 0

    @property
    def is_subscribing(self) -> bool:
        return bool(self._link and self._link.unacknowledged)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        """Tells whether it is on its way."""
        if self._link is None or self._link.backlog >= self.max_backlog:
            return False
        self._link.publish(topic, payload, retain)
        return True

    def listen(self, topic_filter: str, wanted: bool) -> None:
        """A filter stays until each that wanted it no longer does."""
        self._filters[topic_filter] += 1 if wanted else -1
        if self._link and self._filters[topic_filter] == int(wanted):
            self._link.listen(topic_filter, wanted)
        if not self._filters[topic_filter]:
            del self._filters[topic_filter]

    async def open(self, exits: AsyncExitStack) -> None:
        """Stay connected in the background, once a first attempt has succeeded."""
        first: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.on_connect = lambda: None if first.done() else first.set_result(None)
        self.on_failure = lambda error: None if first.done() else first.set_exception(error)
        exits.callback(asyncio.create_task(self.run()).cancel)
        await first

    async def run(self) -> None:
        """Until `close`. Waits are random, so that a fleet does not come back all at once."""
        wait_s, last_problem = _FIRST_WAIT_S, ""
        patient_until_s = time.monotonic() + UNAVAILABLE_S
        while not self._closing.is_set():
            began_s = time.monotonic()
            try:
                await self._attempt()
                last_problem = ""
                if time.monotonic() - began_s > _STEADY_S:
                    wait_s = _FIRST_WAIT_S
            except InputError as error:
                if not isinstance(error, UnavailableError) or began_s > patient_until_s:
                    self.on_failure(error)
                if str(error) != last_problem:
                    level = logging.ERROR if isinstance(error, RefusedError) else logging.WARNING
                    self._log(level, "unreachable", f"{error} Trying again.")
                last_problem = str(error)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), random.uniform(wait_s / 2, wait_s))
            wait_s = min(2 * wait_s, _LONGEST_WAIT_S)

    def close(self) -> None:
        """Send what is waiting, and leave without the last will."""
        self._closing.set()

    async def _attempt(self) -> None:
        """Each has a new client, since a reused one can take a refused login for a success."""
        link = Link(self._broker, self._client_id, self._on_payload, self._on_refusal, self._will)
        async with AsyncExitStack() as exits:
            await link.connect(exits)
            self._link = link
            for topic_filter in self._filters:
                link.listen(topic_filter, True)
            jobs = link.send_forever(), link.watch(), self._stay(link)
            tasks = [asyncio.create_task(job) for job in jobs]
            try:
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finally:
                self._link, self.connected = None, False
                for task in tasks:
                    task.cancel()
                endings = await asyncio.gather(*tasks, return_exceptions=True)
        for ending in endings:
            if isinstance(ending, Exception) and not isinstance(ending, aiomqtt.MqttError):
                raise ending
        if not self._closing.is_set():
            self._log(logging.WARNING, "disconnected", f"Lost the broker at {self._broker}.")

    async def _stay(self, link: Link) -> None:
        await link.flushed()
        self.connected = True
        self.on_connect()
        if not self._closing.is_set():
            self._log(logging.INFO, "connected", f"Connected to {self._broker}.")
        await self._closing.wait()
        with suppress(TimeoutError):
            await asyncio.wait_for(link.flushed(), _FLUSH_S)

    def _on_refusal(self, error: RefusedError) -> None:
        """The other subscriptions stay, since a vehicle that hears most things can still serve."""
        self.on_failure(error)
        log.error("%s", error, extra={"event": "refused"})

    def _log(self, level: int, event: str, text: str) -> None:
        if not self.is_quiet:
            log.log(level, "%s", text, extra={"event": event})


async def check_reachable(broker: BrokerAddress) -> None:
    """Raises at the first failure, but waits for a broker that is unavailable for now."""

    def give_up(error: InputError) -> None:
        raise error

    connection = Connection(broker, "", lambda topic, payload: None)
    connection.on_connect, connection.on_failure = connection.close, give_up
    await connection.run()
