"""Whether a well-formed message makes sense in this run. Agents and kernels take that on trust."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import is_dataclass
from typing import Any

from odt_stream.model.request import Booking, MeetingPoint, Request, Ride
from odt_stream.model.shifts import EVERY_DAY
from odt_stream.model.slots import MAX_SLOT_MS, Slot
from odt_stream.model.traffic import MAX_EDGE_MS, EdgeUpdate
from odt_stream.model.units import DAY_MS, NEVER
from odt_stream.model.vehicle import Schedule, Vehicle, Visit
from odt_stream.network.roads.streets import Streets
from odt_stream.network.roads.turns import find_edges
from odt_stream.protocol.charging import PlugGrant, PlugRequest, Plugs
from odt_stream.protocol.codec import BadMessageError
from odt_stream.protocol.demand import Booked, Rebooked, StopsChosen
from odt_stream.protocol.driving import AtStop, BatteryLevel, Charged, Drove, Plan, Whereabouts
from odt_stream.protocol.membership import FleetChange, Joined
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import FleetNotice
from odt_stream.protocol.presence import Heartbeat
from odt_stream.protocol.radio import Positions, Sets, Waiting
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.transit import TripTimes
from odt_stream.protocol.v2v import (
    NO_SET,
    Allocation,
    Announcement,
    Broadcast,
    Claim,
    Offer,
    Rebuild,
    RebuildCall,
    StretchBid,
    TradeBid,
)

MAX_VISITS = 2_000
MAX_TEXT = 10_000
_MAX_MEETING_POINTS = 64
_MAX_COUNT = 10**9
_MAX_TIME_MS = 10**13


class Validator:
    def __init__(self, streets: Streets, fleet: Sequence[Vehicle]) -> None:
        self._streets = streets
        self._fleet = {vehicle.id for vehicle in fleet}
        self._latest_ms = NEVER

    def admit(self, vehicles: Iterable[str]) -> None:
        """These have joined the fleet. One that leaves stays known, for its last reports."""
        self._fleet.update(vehicles)

    def check(self, message: Message, latest_ms: int) -> None:
        """Raises `BadMessageError`. No honest sender's clock is beyond `latest_ms`.

        A time or a number from the far future would make every later message look stale.
        """
        if message.raw:
            return
        self._latest_ms = latest_ms
        _check_sizes(message)
        vehicle = getattr(message, "vehicle", None)
        if vehicle is not None and not isinstance(message, Joined):
            self._vehicles([vehicle])
        if isinstance(message, Broadcast):
            _require(NO_SET <= message.set <= _MAX_COUNT, "there is no such set")
            _require(message.round_ms <= latest_ms, "its round is in the future")
        if isinstance(message, Plan | Sets | EdgeTimes | TripTimes | PlugRequest | Plugs):
            self.number(message.number)
        message.validate(self)
        match message:
            case Announcement():
                self._rides([Ride(message.request, message.version)])
            case Offer():
                self._schedule(message.schedule)
            case TradeBid():
                self._vehicles([message.offerer])
                _require(message.offerer != message.vehicle, "a vehicle trades with itself")
                self._rides(message.takes + message.gives)
            case Allocation():
                for schedule in message.schedules:
                    self._schedule(schedule)
            case RebuildCall():
                self._rides([Ride(message.request, 0)])
            case StretchBid():
                _require(message.schedule.vehicle == message.vehicle, "it is another's schedule")
                self._stretch(message.schedule)
            case Rebuild():
                for schedule in message.schedules:
                    self._stretch(schedule)
            case Claim():
                _require(0 <= message.version <= _MAX_COUNT, "its version is out of range")
                self.nodes(message.stops or ())
            case StopsChosen():
                self._meeting_points([message.pickup, message.dropoff])
                times_ms = abs(message.told_ms), abs(message.there_ms)
                _require(max(times_ms) <= _MAX_TIME_MS, "a time is out of range")
            case AtStop() | Whereabouts():
                self.nodes([message.node])
                _require(abs(message.at_ms) <= _MAX_TIME_MS, "its time is out of range")
            case Heartbeat():
                self._heartbeat(message)
            case FleetChange():
                self._fleet_change(message)
            case FleetNotice():
                for change in message.changes:
                    self._fleet_change(change)
                self._vehicles(
                    {c.vehicle for c in message.left} - {c.vehicle for c in message.joined}
                )
            case Plan():
                self.nodes(stop.node for stop in message.stops)
                _check_slots(message.slots)
            case PlugRequest() | PlugGrant() | Plugs() | Charged() | BatteryLevel():
                _check_charging(message)
            case Drove():
                self._drive(message)
            case Booked() | Rebooked():
                self._booking(message.booking)
            case Positions():
                self._positions(message)
            case Waiting():
                self.nodes(message.riders.values())
            case Sets():
                sets = message.members.values()
                _require(all(NO_SET <= n <= _MAX_COUNT for n in sets), "there is no such set")
            case EdgeTimes():
                _require(message.from_ms <= latest_ms, "it is from the future")
                for update in message.updates:
                    self._update(update)

    def number(self, number: int) -> None:
        _require(number <= self._latest_ms, "its number is ahead of the clock")

    def trip(self, requests: Sequence[Request], visits: Sequence[Visit]) -> None:
        self._rides([Ride(request, 1) for request in requests])
        _require(2 * len(requests) == len(visits), "a ride has no pickup")
        _check_visits(visits, len(requests))

    def nodes(self, nodes: Iterable[str]) -> None:
        for node in nodes:
            if node not in self._streets.index:
                raise BadMessageError(f'"{node}" is not a node of the network')

    def _vehicles(self, vehicles: Iterable[str]) -> None:
        for vehicle in vehicles:
            if vehicle not in self._fleet:
                raise BadMessageError(f'"{vehicle}" is not in the fleet')

    def _drive(self, drive: Drove) -> None:
        self.nodes(drive.nodes)
        _require(len(drive.nodes) == len(drive.times_ms) > 0, "its nodes and times do not match")
        _require(min(drive.length_cm, drive.riders) >= 0, "its length or load is negative")
        in_range = (
            min(drive.times_ms) >= -DAY_MS and max(drive.times_ms) <= self._latest_ms + DAY_MS
        )
        _require(in_range, "its times are out of range")

    def _booking(self, trip: Booking | Request) -> None:
        self.nodes([trip.origin, trip.destination])
        party = trip.seats, trip.wheelchairs
        _require(min(party) >= 0 and 0 < sum(party) <= _MAX_COUNT, "its party is out of range")

    def _rides(self, rides: Sequence[Ride]) -> None:
        _require(len(rides) <= MAX_VISITS, "it has too many rides")
        _require(len({ride.request.id for ride in rides}) == len(rides), "it has a ride twice")
        for ride in rides:
            request = ride.request
            self._booking(request)
            _require(0 <= ride.version <= _MAX_COUNT, "a version is out of range")
            spans_ms = request.pickup_dwell_ms, request.dropoff_dwell_ms, request.direct_ms
            starts_ms = request.earliest_pickup_ms, request.earliest_dropoff_ms
            _require(min(*spans_ms, request.max_ride_ms or 0) >= 0, "a duration is negative")
            _require(max(map(abs, spans_ms + starts_ms)) <= _MAX_TIME_MS, "a time is out of range")
            _require(max(spans_ms[:2]) <= _MAX_COUNT, "a dwell is out of range")
            self._walks(request)

    def _walks(self, request: Request) -> None:
        if (walks := request.walks) is None:
            return
        counts = len(walks.pickups), len(walks.dropoffs)
        _require(min(counts) > 0, "an end has no meeting point")
        _require(max(counts) <= _MAX_MEETING_POINTS, "it has too many meeting points")
        points = *walks.pickups, *walks.dropoffs
        self._meeting_points(points)
        if walks.ideal_ms is not None:
            # The destination may differ from the stop, since a closure can move it.
            is_chosen = counts == (1, 1) and points[0].node == request.origin
            _require(is_chosen, "its stops are not its ends")
            _require(abs(walks.ideal_ms) <= _MAX_TIME_MS, "a time is out of range")

    def _meeting_points(self, points: Sequence[MeetingPoint]) -> None:
        self.nodes(point.node for point in points)
        _require(len({p.node for p in points}) == len(points), "it has a meeting point twice")
        in_range = all(0 <= p.walk_ms <= DAY_MS and 0 <= p.walk_m <= _MAX_COUNT for p in points)
        _require(in_range, "a walk is out of range")

    def _schedule(self, schedule: Schedule) -> None:
        self._vehicles([schedule.vehicle])
        self.nodes([schedule.node, schedule.node if schedule.end is None else schedule.end])
        self._rides(schedule.rides)
        room = abs(schedule.seats_free), abs(schedule.wheelchairs_free)
        _require(max(room) <= _MAX_COUNT, "its room is out of range")
        _require(0 <= schedule.cost_per_km <= 1e6, "its cost per km is out of range")
        _require(abs(schedule.ready_ms) <= _MAX_TIME_MS, "a time is out of range")
        _check_visits(schedule.visits, len(schedule.rides))
        _require(len(schedule.internal) <= MAX_VISITS, "it has too many stops")
        self.nodes(stop.node for stop in schedule.internal if stop.node is not None)
        positions = [0, *(stop.after for stop in schedule.internal), len(schedule.visits)]
        _require(positions == sorted(positions), "its internal stops are out of order")
        for stop in schedule.internal:
            is_sound = min(stop.dwell_ms, stop.cm_per_s) >= 0 and stop.cm_per_s <= _MAX_COUNT
            _require(is_sound and stop.dwell_ms <= _MAX_COUNT, "a duration is out of range")
            _require(abs(stop.earliest_ms) <= _MAX_TIME_MS, "a time is out of range")
        full_cm = schedule.battery.full_cm if schedule.battery else 0
        _require(0 <= full_cm <= _MAX_TIME_MS, "its battery is out of range")

    def _stretch(self, schedule: Schedule) -> None:
        self._schedule(schedule)
        _require(not schedule.on_board(), "a ride has no pickup")
        _require(len(schedule.stops()) <= MAX_VISITS, "it has too many stops")

    def _heartbeat(self, heartbeat: Heartbeat) -> None:
        for report in heartbeat.reports:
            self.check(report, self._latest_ms)
        _require(all(0 <= h.version <= _MAX_COUNT for h in heartbeat.rides), "a version is wrong")
        self.nodes(node for holding in heartbeat.rides for node in holding.stops or ())
        vehicles = {h.vehicle for h in heartbeat.rides} | {r.vehicle for r in heartbeat.reports}
        self._vehicles(vehicles)
        is_own = heartbeat.party not in self._fleet or vehicles <= {heartbeat.party}
        _require(is_own, "one vehicle speaks for another")

    def _fleet_change(self, change: FleetChange) -> None:
        _require(-DAY_MS <= change.at_ms <= self._latest_ms, "its time is out of range")
        if not isinstance(change, Joined):
            return
        row = change.row
        _require(row.id == change.vehicle != "", "its row is another vehicle's")
        self.nodes([row.start, row.start if row.end is None else row.end])
        has_room = 0 < row.capacity <= _MAX_COUNT and 0 <= row.wheelchairs <= _MAX_COUNT
        _require(has_room, "its room is out of range")
        _require(0 <= (row.cost_per_km or 0) <= 1e6, "its cost per km is out of range")
        limits = row.range_m, row.radius_m, row.first_mile_bound_ms, row.lead_time_ms
        _require(all(0 <= (each or 0) <= _MAX_COUNT for each in limits), "a limit is out of range")
        for shift in row.shifts:
            times = shift.times
            self.nodes(place for place in (times.start_place, times.end_place) if place is not None)
            is_daily = 0 <= times.start_ms < times.end_ms <= times.start_ms + DAY_MS <= 3 * DAY_MS
            repeats = is_daily and set(shift.weekdays) <= set(EVERY_DAY)
            _require(repeats or not shift.weekdays, "a shift cannot repeat as it says")
        if battery := row.battery:
            is_sound = 0.1 <= battery.kwh <= 10_000 and 0.001 <= battery.kwh_per_km <= 100
            _require(is_sound and 0 <= battery.charge <= 1, "its battery is out of range")
        shift_ms = row.shift_start_ms or 0, row.shift_end_ms or 0
        _require(max(map(abs, shift_ms)) <= _MAX_TIME_MS, "a time is out of range")

    def _positions(self, positions: Positions) -> None:
        vehicles = positions.vehicles
        self._vehicles(vehicles)
        _require(len(vehicles) == len(positions.x) == len(positions.y) > 0, "its lists differ")
        _require(positions.at_ms <= self._latest_ms, "it is from the future")
        is_own = positions.party not in self._fleet or vehicles == [positions.party]
        _require(is_own, "one vehicle speaks for another")

    def _update(self, update: EdgeUpdate) -> None:
        ends = update.from_node, update.to_node
        self.nodes(ends)
        tail, head = (self._streets.index[node] for node in ends)
        _require(bool(find_edges(self._streets.edges, tail, head) >= 0), "there is no such street")
        in_range = update.time_ms is None or 0 < update.time_ms <= MAX_EDGE_MS
        _require(in_range, "a street's time is out of range")


def _check_visits(visits: Sequence[Visit], rides: int) -> None:
    """Each ride has a drop-off, and before that a pickup unless its rider is on board."""
    pickups = defaultdict(list)
    for visit in visits:
        pickups[visit.ride].append(visit.pickup)
    _require(
        sorted(pickups) == list(range(rides))
        and all(order in ([True, False], [False]) for order in pickups.values()),
        "its visits do not match its rides",
    )


def _check_charging(said: PlugRequest | PlugGrant | Plugs | Charged | BatteryLevel) -> None:
    match said:
        case PlugRequest():
            _check_slots(said.kept)
            is_sound = 0 < said.duration_ms <= MAX_SLOT_MS and said.earliest_ms <= said.latest_ms
            _require(is_sound or said.charger is None, "it asks for no possible slot")
            _require(abs(said.latest_ms) <= _MAX_TIME_MS, "a time is out of range")
        case PlugGrant(slot=Slot() as slot):
            _check_slots([slot])
            _require(slot.charger == said.charger, "one charger speaks for another")
        case Plugs():
            _check_slots(slot for own in said.taken.values() for slot in own)
        case Charged():
            _check_slots([Slot(said.charger, said.plug, said.from_ms, said.until_ms)])
            _require(0 <= said.kwh <= 10_000, "its energy is out of range")
        case BatteryLevel():
            _require(0 <= said.charge <= 1, "its charge is not a share")
            _require(abs(said.at_ms) <= _MAX_TIME_MS, "its time is out of range")


def _check_slots(slots: Iterable[Slot]) -> None:
    for slot in slots:
        is_sound = 0 < slot.until_ms - slot.from_ms <= MAX_SLOT_MS and slot.plug > 0
        _require(is_sound and abs(slot.from_ms) <= _MAX_TIME_MS, "a slot is out of range")


def _require(holds: bool, problem: str) -> None:
    if not holds:
        raise BadMessageError(problem)


def _check_sizes(value: Any) -> None:
    """Every number is finite and safe to add up in 64 bits, and no text is endless."""
    if isinstance(value, int | float):
        _require(-NEVER <= value <= NEVER, "a number is out of range")
    elif isinstance(value, str):
        _require(len(value) <= MAX_TEXT, "a text is too long")
    elif isinstance(value, list | tuple | dict):
        for item in value.items() if isinstance(value, dict) else value:
            _check_sizes(item)
    elif is_dataclass(value):
        for name in value.__dataclass_fields__.keys() - _CLASS_VARIABLES:
            _check_sizes(getattr(value, name))


_CLASS_VARIABLES = {"lot_field", "winners", "__pydantic_config__"}
