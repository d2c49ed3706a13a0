"""The whole interface between an agent and the runtime that drives it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from odt_stream.protocol.message import Message


@dataclass(slots=True)
class WakeAt:
    """Asks for a call of `wake` with this alarm. Asking twice for the same one wakes once."""

    at_ms: int
    alarm: int = 0


@dataclass(slots=True)
class Subscribe:
    """Asks for the messages of a kind at one address, or at all if `address` is None."""

    kind: type[Message]
    address: str | int | None = None


@dataclass(slots=True)
class Unsubscribe:
    kind: type[Message]
    address: str | int | None = None


@dataclass(slots=True)
class Remember:
    """Keeps a value through a crash, or drops it if it is None.

    It is stored before anything from the same call is published.
    """

    key: str
    value: bytes | None

    def apply(self, memory: dict[str, bytes]) -> None:
        if self.value is None:
            memory.pop(self.key, None)
        else:
            memory[self.key] = self.value


Action: TypeAlias = Message | WakeAt | Subscribe | Unsubscribe | Remember
"""A message, as an action, is published."""
Actions: TypeAlias = Iterable[Action]


class Agent:
    """A state machine. It reads no clock, socket or global random generator.

    The time that it is given never goes back. An alarm goes off at exactly the time that was asked
    for, unless that had already passed; alarms of the same moment go off in rising order.
    """

    name: str

    @property
    def finished(self) -> bool:
        """Whether its remaining alarms no longer matter. A run ends when nobody's do."""
        return False

    def restore(self, memory: Mapping[str, bytes]) -> None:
        """Take back all that it had asked to `Remember`. This comes before `start`."""

    def start(self, now_ms: int) -> Actions:
        return ()

    def receive(self, message: Message, now_ms: int) -> Actions:
        return ()

    def wake(self, alarm: int, now_ms: int) -> Actions:
        return ()

    def stop(self, now_ms: int) -> Actions:
        """The run is being cut short. This is the last chance to publish."""
        return ()
