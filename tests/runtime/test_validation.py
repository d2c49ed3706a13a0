import math
from dataclasses import replace

import pytest

from odt_stream.model.charging import Battery
from odt_stream.model.request import MeetingPoint, Request, Ride, Walks
from odt_stream.model.slots import Slot
from odt_stream.model.vehicle import Schedule, Vehicle, Visit
from odt_stream.protocol.charging import PlugGrant, PlugRequest, Plugs
from odt_stream.protocol.codec import BadMessageError
from odt_stream.protocol.demand import StopsChosen
from odt_stream.protocol.driving import BatteryLevel, Boarded
from odt_stream.protocol.membership import Joined
from odt_stream.protocol.radio import Positions, Sets
from odt_stream.protocol.v2v import Announcement, Claim, Offer, TradeBid
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.validation import Validator
from odt_stream.scenario.agents import all_agents
from tests.agents.vehicles.test_hosts import small_town

REQUEST = Request("r", "B", "C", 1, 0, 0, 600_000, 0, 900_000, None, 0, 0)
PICKUP, DROPOFF = Visit(0, True, 600_000), Visit(0, False, 900_000)
SCHEDULE = Schedule("V1", "A", 0, 4, 0, 1.0, None, None, (Ride(REQUEST, 0),), (PICKUP, DROPOFF))
A, B, Z = (MeetingPoint(node, 1000, 1) for node in "ABZ")


def announcing(**changes):
    return Announcement(0, 0, replace(REQUEST, **changes), 0, 1)


def offering(**changes):
    return Offer(0, 0, replace(SCHEDULE, **changes))


@pytest.mark.parametrize(
    ("message", "problem"),
    [
        (announcing(origin="Z"), '"Z" is not a node'),
        (announcing(seats=-1), "party is out of range"),
        (announcing(latest_pickup_ms=2**63), "number is out of range"),
        (announcing(pickup_dwell_ms=-1), "duration is negative"),
        (announcing(walks=Walks((A,), ())), "an end has no meeting point"),
        (announcing(walks=Walks((A,), (Z,))), '"Z" is not a node'),
        (announcing(walks=Walks((A,), (B, A))), "a meeting point twice"),
        (announcing(walks=Walks((A,) * 65, (B,))), "too many meeting points"),
        (announcing(walks=Walks((A._replace(walk_ms=-1),), (B,))), "walk is out of range"),
        (announcing(walks=Walks((A,), (B,), 0)), "stops are not its ends"),
        (Claim(0, 0, "V1", "r", 1, 0, ("A", "Z")), '"Z" is not a node'),
        (StopsChosen("demand", "r", 0, 0, A, Z), '"Z" is not a node'),
        (offering(vehicle="V9"), '"V9" is not in the fleet'),
        (offering(visits=(DROPOFF, PICKUP)), "visits do not match"),
        (offering(visits=(PICKUP,)), "visits do not match"),
        (offering(visits=(PICKUP, DROPOFF, Visit(-1, False, 0))), "visits do not match"),
        (offering(rides=()), "visits do not match"),
        (offering(cost_per_km=math.nan), "number is out of range"),
        (TradeBid(0, 0, "V1", -1, "V2", SCHEDULE.rides, SCHEDULE.rides), "a ride twice"),
        (Boarded("V1", "r", "Z", 0), '"Z" is not a node'),
        (Positions("fleet-0", 0, ["V1", "V2"], [0.0], [0.0]), "lists differ"),
        (Positions("V1", 0, ["V2"], [0.0], [0.0]), "speaks for another"),
        (Sets("V1", 10**12, {"V1": 1}), "ahead of the clock"),
        (PlugRequest("V1", 10**12, ()), "ahead of the clock"),
        (PlugRequest("V1", 1, (), "c", 0, 0, -5), "no possible slot"),
        (PlugGrant("V1", 1, "c", Slot("d", 1, 0, 9)), "speaks for another"),
        (Plugs("c", 1, {"V1": [Slot("c", 1, 9, 0)]}), "slot is out of range"),
        (BatteryLevel("V1", 80, 0), "not a share"),
        (Joined("V3", 0, Vehicle("V3", "A", 4, battery=Battery(40, 0))), "battery is out of range"),
    ],
)
def test_nonsense_is_refused_with_its_cause(run, message, problem):
    world = run.load("id,time,origin,destination\nr,0,B,C", "id,start,capacity\nV1,A,4\nV2,K,4")
    validator = Validator(world.router.streets, world.fleet)
    validator.check(offering(), latest_ms=1000)
    with pytest.raises(BadMessageError, match=problem):
        validator.check(message, latest_ms=1000)


@pytest.mark.parametrize("strategy", ["ornina", "milp-sets"])
def test_all_that_agents_say_makes_sense(strategy):
    world = small_town(vehicles=8, seed=3, strategy=strategy, resilient=True, hosts=2)
    validator, kinds = Validator(world.router.streets, world.fleet), set()
    scheduler = EventScheduler(all_agents(world), world.start_ms)
    scheduler.start()
    while scheduler.next_alarm_ms < world.start_ms + 1_200_000:
        scheduler.fire_alarms()
        while scheduler.outbox:
            _, message = scheduler.outbox.popleft()
            validator.check(message, scheduler.now_ms + 1000)
            kinds.add(message.kind)
            for number in scheduler.listeners(message):
                scheduler.deliver(number, message)
    assert {"offer", "claim", "plan", "drove", "sets", "ended"} <= kinds
