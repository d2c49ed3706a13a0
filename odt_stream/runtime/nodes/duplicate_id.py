"""Notices when two processes run as one node."""

import logging
import secrets
import time

from odt_stream.model.errors import InputError
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Instance
from odt_stream.runtime.nodes.node import Duty

log = logging.getLogger(__name__)


class DuplicateIdCheck(Duty):
    """Clients with one id evict each other, so they never meet, but each leaves a retained mark.

    One foreign mark is a predecessor's, and a restarted broker may bring that back once more.
    A third shows a rival that is alive, and the younger of the two leaves.
    """

    def prepare(self) -> None:
        self._own = Instance(self.node.name, int(time.time() * 1000), secrets.token_hex(8))
        self._rival, self._sightings = "", 0
        self.node.listen(Instance, self.node.name)

    def on_connect(self) -> None:
        self.node.say(self._own, retain=True)

    def hear(self, message: Message, heard_s: float) -> None:
        if not isinstance(message, Instance) or message == self._own:
            return
        self._sightings = self._sightings + 1 if message.token == self._rival else 1
        self._rival, own = message.token, self._own
        problem = f'Another process is running as node "{own.party}", with the same client id.'
        if (message.started_unix_ms, message.token) > (own.started_unix_ms, own.token):
            log.error("%s", problem, extra={"event": "clash"})
        elif self._sightings >= 3:
            raise InputError(f"{problem} It was there first, so this one stops.")
