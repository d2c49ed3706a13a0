"""What goes into the journal."""

from collections.abc import Callable

from odt_stream.agents.base import Actions, Agent, Subscribe
from odt_stream.model.services import Services
from odt_stream.protocol.codec import message_kinds
from odt_stream.protocol.message import Message


class Recorder(Agent):
    """Listens as any agent does, and hands each message on with the time at which it was heard."""

    name = "recorder"

    def __init__(self, record: Callable[[int, Message], None], services: Services) -> None:
        self._record, self._kinds = record, message_kinds(services)

    def start(self, now_ms: int) -> Actions:
        return [Subscribe(kind) for kind in self._kinds.values() if kind.recorded]

    def receive(self, message: Message, now_ms: int) -> Actions:
        self._record(now_ms, message)
        return ()
