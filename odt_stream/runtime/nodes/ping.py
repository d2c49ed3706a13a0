"""Tells the map that a node is there."""

from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Alive, Ping
from odt_stream.runtime.nodes.node import Duty


class PingAnswer(Duty):
    """A node with vehicles is not asked, since their positions show that it is there."""

    def prepare(self) -> None:
        if not self.node.vehicles:
            self.node.listen(Ping, None)

    def hear(self, message: Message, heard_s: float) -> None:
        if isinstance(message, Ping):
            self.node.say(Alive(self.node.name, has_clock=self.node.clock is not None))
