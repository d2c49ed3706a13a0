"""The topics that a vehicle must send and hear, from the kinds of message and a real node."""

import time
from contextlib import closing

from odt_stream.protocol.codec import Topics
from odt_stream.protocol.nodes import Clock
from odt_stream.protocol.v2v import Broadcast
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.nodes import roles
from odt_stream.runtime.nodes.duplicate_id import DuplicateIdCheck
from odt_stream.runtime.nodes.node import Node
from odt_stream.runtime.storage.node_state import State
from odt_stream.runtime.validation import Validator
from odt_stream.services import SERVICES
from tests.kit import Runner
from tests.runtime.kit import PREFIX

TOPICS = Topics("main", SERVICES)

# Each entry is a whole channel, or `channel/kind`. A kind's own entry overrides its channel's.
SENT = {"v2v", "vehicle", "presence", "display", "driver/plan", "radio/positions"}
SENT |= {"journal/entries", "node/hello", "node/instance", "node/fleet", "charging/plug-request"}
HEARD = {"driver", "charging", "feeder/roll-call"}
"""Besides all that a plain node subscribes to, which is found by starting one."""
NOT_SENT = {"booking", "carpool", "journey", "party", "planner", "service", "source", "station"}
NOT_SENT |= {"traffic", "transit", "traveller", "telemetry", "radio/waiting", "radio/sets"}
NOT_SENT |= {"journal/receipt", "node/clock", "node/clock-offer", "node/ping", "node/alive"}
ON_BOARD = {"telemetry", "display", "node/instance"}
"""These cross no bridge. Only a vehicle with no broker of its own needs rights to them."""
ONLY_ADDRESS = {"edge-times": "traffic"}
"""For kinds that a node takes from any address, though only one is ever used."""


def table_of(kind):
    for entry in (f"{kind.channel}/{kind.kind}", kind.channel):
        for table in (SENT, HEARD, NOT_SENT):
            if entry in table:
                return table
    return None


def is_on_board(topic):
    channel, _, kind, *_ = topic.split("/")
    return bool({channel, f"{channel}/{kind}"} & ON_BOARD)


def sent(vehicle):
    """Topics, without the run's prefix."""
    kinds = [kind for kind in TOPICS.kinds.values() if table_of(kind) is SENT]
    return {_topic(kind, vehicle, vehicle) for kind in kinds}


def heard(vehicle, folder):
    kinds = [kind for kind in TOPICS.kinds.values() if table_of(kind) is HEARD]
    topics = {_topic(kind, vehicle, "other") for kind in kinds}
    for simulated in (False, True):
        for kind, address in _subscriptions(vehicle, simulated, folder / str(simulated)):
            where = ONLY_ADDRESS.get(kind.kind, "other") if address is None else address
            topics.add(_topic(kind, vehicle, "other", where))
    return topics


def _topic(kind, vehicle, speaker, address=None):
    if issubclass(kind, Broadcast):
        return f"{kind.channel}/0/{kind.kind}/{speaker}"
    if address is None:
        address = vehicle if kind.address_field in ("vehicle", "party") else "other"
    return TOPICS.filter(kind, address).removeprefix(PREFIX)


def _subscriptions(vehicle, simulated, folder):
    """Those of a node that has the clock. It is never connected."""
    demand, fleet = "id,time,origin,destination\nr,0,A,B", f"id,start,capacity\n{vehicle},A,4"
    world = Runner(folder).load(demand, fleet, strategy="ornina", resilient=True, range=500)
    role, found = roles.vehicle(world, vehicle, simulated), set()
    duties = [DuplicateIdCheck(), *role.duties]
    validator = Validator(world.router.streets, world.fleet)
    with closing(State(folder / "state.sqlite", "main", vehicle)) as state:
        nowhere = BrokerAddress("127.0.0.1", 0)
        node = Node(vehicle, nowhere, TOPICS, state, validator, duties, role.vehicles)
        node.listen = lambda kind, address, wanted=True: found.add((kind, address))
        for duty in duties:
            duty.node = node
            duty.prepare()
        node.begin(Clock("demand", int(time.time() * 1000), 0, 1, None, ""))
    return found
