"""Real nodes and state files in one process, with a list in the place of the broker."""

import time

from paho.mqtt.client import topic_matches_sub

from odt_stream.protocol.codec import Topics, encode
from odt_stream.runtime.mqtt.driver import Delivery
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.nodes.node import Node
from odt_stream.runtime.storage.node_state import State
from odt_stream.runtime.validation import Validator
from odt_stream.services import SERVICES

TOPICS = Topics("main", SERVICES)


class Loopback:
    """It retains nothing. Time is simulated, and stands still unless `run` moves it."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.nodes, self.published = folder, {}, []
        self.now_s, self._delivered = 1_800_000_000.0, 0
        monkeypatch.setattr(time, "time", lambda: self.now_s)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for name in list(self.nodes):
            self.kill(name)

    def start(self, world, role):
        state = State(self.folder / f"{role.name}.sqlite", "main", role.name)
        validator = Validator(world.router.streets, world.fleet)
        broker = BrokerAddress.parse("mqtt://127.0.0.1:1")
        node = Node(role.name, broker, TOPICS, state, validator, role.duties, role.vehicles)
        self.nodes[role.name], node.duties = node, role.duties
        node.connection.publish = self.publish
        for duty in role.duties:
            duty.node = node
        for duty in role.duties:
            duty.prepare()
        node.work(self.now_s)
        node.connection.connected = True
        node.on_connect()
        return node

    def kill(self, name):
        self.nodes.pop(name).state.close()

    def stop(self, name):
        for duty in self.nodes[name].duties:
            duty.end()
        self.kill(name)

    def publish(self, topic, payload, retain=False):
        self.published.append((topic, payload))
        return True

    def say(self, message):
        self.publish(TOPICS.of(message), encode(message))

    def heard(self, kind):
        """All that has been published of one kind."""
        wanted = TOPICS.filter(kind, None)
        found = (each for each in self.published if topic_matches_sub(wanted, each[0]))
        return [message for each in found for message in TOPICS.decode(*each)]

    def run(self, seconds):
        end_s = self.now_s + seconds
        while True:
            due_s = min([end_s, *(node.work(self.now_s) for node in self.nodes.values())])
            if self._delivered < len(self.published):
                self._deliver()
            elif self.now_s >= end_s:
                return
            else:
                self.now_s = max(due_s, self.now_s) + 0.001

    def _deliver(self):
        batch, self._delivered = self.published[self._delivered :], len(self.published)
        for topic, payload in batch:
            levels = topic.split("/")
            for node in self.nodes.values():
                filters = (f.split("/") for f in node.connection._filters)
                if any(_matches(f, levels) for f in filters) and not node.vehicles & {*levels[6:]}:
                    for message in node.admit(Delivery(0, topic, payload)):
                        node.hear(0, message, self.now_s)


def _matches(wanted, levels):
    return len(wanted) == len(levels) and all(
        a in ("+", b) for a, b in zip(wanted, levels, strict=True)
    )
