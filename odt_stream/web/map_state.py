"""How a run stands, put together from the messages on the broker."""

import secrets
from collections import OrderedDict, defaultdict, deque
from dataclasses import dataclass, field
from typing import Literal

from odt_stream.evaluation.figures import Figures
from odt_stream.model.request import Booking
from odt_stream.model.vehicle import Stop, Vehicle
from odt_stream.protocol.demand import Booked, Ended, Invalid, Rebooked, Reopened, StopsChosen
from odt_stream.protocol.driving import Alighted, AtStop, Boarded, Drove, NoShow, Plan
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import FleetNotice
from odt_stream.protocol.presence import Heartbeat
from odt_stream.protocol.radio import Positions, Sets
from odt_stream.protocol.request_list import ListRequests, RequestList
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.protocol.v2v import EVERYONE, Bid, Claim, Clear, TradeBid
from odt_stream.web.config import ServerConfig

_ENDED_KEPT = 2_000
_BIDS_KEPT = 40


@dataclass(slots=True)
class VehicleState:
    vehicle: Vehicle
    x: float
    y: float
    party: str = ""
    plan_number: int = 0
    stops: list[Stop] = field(default_factory=list)
    """The pickups and drop-offs that are still to come."""
    cab: Literal["working", "stalled", "silent"] = "working"


@dataclass(slots=True)
class Rider:
    booking: Booking | None = None
    """None while a later message has overtaken the booking."""
    party: str = ""
    stops: StopsChosen | None = None
    claim: Claim | None = None
    holder: str | None = None
    aboard: str | None = None
    """The vehicle that the rider is in. The report of the boarding may have been missed."""
    boarded: Boarded | None = None
    alighted: Alighted | None = None
    ended: Ended | None = None
    bids: deque[Bid | TradeBid | Claim] = field(default_factory=lambda: deque(maxlen=_BIDS_KEPT))

    @property
    def status(self) -> str:
        if self.ended:
            return self.ended.status
        return "aboard" if self.aboard else "assigned" if self.holder else "waiting"

    @property
    def vehicle(self) -> str | None:
        return self.aboard or (None if self.ended else self.holder)


class MapState:
    """Order holds only within a topic, so no message here relies on another having come first.

    In a deployment, the sources' lists and the vehicles' heartbeats make up for what was missed.
    """

    KINDS = (
        *(Positions, Sets, Booked, Rebooked, Invalid, Ended, Bid, TradeBid, Claim, Clear),
        *(Plan, Boarded, Alighted, NoShow, Drove, EdgeTimes, Reopened, Heartbeat, RequestList),
        *(FleetNotice, StopsChosen),
    )

    def __init__(self, config: ServerConfig) -> None:
        self.streets = config.streets
        self.now_ms = config.start_ms
        self.vehicles = {v.id: VehicleState(v, *self.place(v.start)) for v in config.fleet}
        self._retired: dict[str, VehicleState] = {}
        self.fleet_number = 0
        """It rises when a vehicle joins or leaves."""
        self.open: dict[str, Rider] = {}
        self.delays: dict[tuple[int, int], float | None] = {}
        """The seconds that each delayed edge takes, or None if it is closed."""
        self.delays_number: int | None = None
        self._ended: OrderedDict[str, Rider] = OrderedDict()
        self._sets: dict[tuple[str, str], int] = {}
        self.figures = Figures(config.fleet, config.settings, lambda outcome: None)
        self._rules = config.settings.rules()
        self._hosted: dict[str, list[str]] = {}
        """The vehicles of each party that has sent positions."""
        self._token = ""
        self._changed: set[str] = set()
        """Requests with news since the sources were asked, which may be newer than the answer."""

    def ask_sources(self) -> list[ListRequests]:
        self._token, self._changed = secrets.token_hex(4), set()
        asked = {name: ListRequests(name, self._token, []) for name in self._rules.sources}
        for request_id in self.open:
            asked[self._rules.source_of(request_id)].shown.append(request_id)
        return list(asked.values())

    def place(self, node_id: str) -> tuple[float, float]:
        node = self.streets.index[node_id]
        return round(float(self.streets.x[node]), 1), round(float(self.streets.y[node]), 1)

    def rider(self, request_id: str) -> Rider | None:
        return self.open.get(request_id) or self._ended.get(request_id)

    def set_of(self, party: str, name: str) -> int:
        """A vehicle and a rider may share a name, but never a party."""
        return self._sets.get((party, name), EVERYONE)

    def add(self, message: Message) -> None:
        """Raises `LookupError` for a node or vehicle that the run does not have."""
        match message:
            case Positions():
                for name, x, y in zip(message.vehicles, message.x, message.y, strict=True):
                    state = self._retired.get(name) or self.vehicles[name]
                    state.party, state.x, state.y = message.party, x, y
                self.now_ms, self._hosted[message.party] = message.at_ms, message.vehicles
            case FleetNotice() if message.party == "map":  # Its own node has checked them all.
                self._on_fleet_notice(message)
            case Sets():
                self._sets |= {(message.party, name): n for name, n in message.members.items()}
            case Booked() | Rebooked():
                if isinstance(message, Rebooked):
                    self._note_change(message.replaces)
                    self.open.pop(message.replaces, None)
                self.place(message.booking.origin), self.place(message.booking.destination)
                rider = self._rider_or_new(message.booking.id)
                rider.party, rider.booking = message.source, message.booking
                # The figures ignore messages about an unknown request, so those are added again.
                later = rider.stops, rider.boarded, rider.alighted, rider.ended
                for each in filter(None, (message, *later)):
                    self.figures.add(each)
                return
            case StopsChosen():
                self._on_stops(self._rider_or_new(message.request), message)
            case Ended():
                self._on_ended(message)
            case Reopened():
                self._reopen(self._rider_or_new(message.request), message.request)
            case RequestList() if message.token == self._token:
                self._on_request_list(message)
            case Heartbeat():
                self._on_heartbeat(message)
            case Bid():
                self._rider_or_new(message.request).bids.append(message)
            case TradeBid():
                for ride in (*message.takes, *message.gives):
                    self._rider_or_new(ride.request.id).bids.append(message)
            case Claim():
                self._on_claim(message)
            case Plan():
                self._on_plan(message)
            case AtStop():
                self._on_stop(message)
            case Drove() if message.vehicle not in self.vehicles:
                raise LookupError(message.vehicle)
            case EdgeTimes():
                self._on_edge_times(message)
        self.figures.add(message)

    def _rider_or_new(self, request_id: str) -> Rider:
        self._note_change(request_id)
        return self.rider(request_id) or self.open.setdefault(request_id, Rider())

    def _note_change(self, request_id: str) -> None:
        if self._token:
            self._changed.add(request_id)

    def _reopen(self, rider: Rider, request_id: str) -> None:
        self._ended.pop(request_id, None)
        self.open[request_id], rider.ended = rider, None

    def _on_request_list(self, listed: RequestList) -> None:
        for request_id in set(listed.ended) - self._changed:
            self.open.pop(request_id, None)
        for entry in listed.open:
            booking, rider = entry.booking, self.rider(entry.booking.id)
            self.place(booking.origin), self.place(booking.destination)
            if booking.id not in self._changed:
                self._reopen(rider := rider or Rider(), booking.id)
                rider.holder = entry.vehicle
                rider.aboard = entry.vehicle if entry.is_aboard else None
                if rider.boarded and rider.boarded.vehicle != rider.aboard:
                    rider.boarded = rider.alighted = None
            if rider:
                rider.party, rider.booking = listed.source, booking
                if entry.stops:
                    self._on_stops(rider, entry.stops)

    def _on_stops(self, rider: Rider, stops: StopsChosen) -> None:
        self.place(stops.pickup.node), self.place(stops.dropoff.node)
        rider.stops = stops

    def _on_heartbeat(self, heartbeat: Heartbeat) -> None:
        """It says how each cab is, and stands in for a plan that was missed."""
        cabs = {cab.vehicle: cab.status for cab in heartbeat.paused}
        held = defaultdict[str, list[Stop]](list)
        for ride in heartbeat.rides:
            if (rider := self.rider(ride.request)) and (booking := rider.booking):
                stops = held[ride.vehicle]
                start, end = ride.stops or (booking.origin, booking.destination)
                if ride.pickup_ms is not None:
                    stops.append(Stop("pickup", start, ride.pickup_ms, ride.request))
                stops.append(Stop("dropoff", end, ride.dropoff_ms, ride.request))
        for name in self.vehicles.keys() & self._hosted.get(heartbeat.party, ()):
            state = self.vehicles[name]
            state.cab = cabs.get(name, "working")
            if heartbeat.rides or not heartbeat.requests:  # An earlier release gives only the ids.
                stops = sorted(held[name], key=lambda stop: stop.at_ms)
                state.stops = list(filter(self._is_to_come, stops))

    def _on_ended(self, ended: Ended) -> None:
        rider = self._ended[ended.request] = self._rider_or_new(ended.request)
        rider.ended = ended
        self.open.pop(ended.request, None)
        self._sets.pop((ended.source, ended.request), None)
        if len(self._ended) > _ENDED_KEPT:
            self._ended.popitem(last=False)

    def _on_fleet_notice(self, notice: FleetNotice) -> None:
        known, before = self.vehicles | self._retired, [s.vehicle for s in self.vehicles.values()]
        for joined in notice.joined:
            new = VehicleState(joined.row, *self.place(joined.row.start))
            known.setdefault(joined.vehicle, new).vehicle = joined.row
            self.figures.add(joined)
        joined_ms = {each.vehicle: each.at_ms for each in notice.joined}
        gone = {e.vehicle for e in notice.left if joined_ms.get(e.vehicle, e.at_ms) <= e.at_ms}
        self.vehicles = {name: state for name, state in known.items() if name not in gone}
        self._retired = {name: state for name, state in known.items() if name in gone}
        self.fleet_number += before != [state.vehicle for state in self.vehicles.values()]

    def _on_claim(self, claim: Claim) -> None:
        rider = self._rider_or_new(claim.request)
        held = rider.claim
        if held is None or claim.beats(held.version, held.vehicle):
            rider.claim, rider.holder = claim, claim.vehicle
            if held is None or held.vehicle != claim.vehicle:
                rider.bids.append(claim)

    def _on_plan(self, plan: Plan) -> None:
        state = self.vehicles[plan.vehicle]
        if plan.number > state.plan_number:
            state.plan_number = plan.number
            state.stops = [stop for stop in plan.stops if self._is_to_come(stop)]

    def _is_to_come(self, stop: Stop) -> bool:
        if stop.request is None or stop.node not in self.streets.index:
            return False
        rider = self.rider(stop.request)
        return not (rider and (rider.aboard if stop.action == "pickup" else rider.alighted))

    def _on_stop(self, report: AtStop) -> None:
        state, rider = self.vehicles[report.vehicle], self._rider_or_new(report.request)
        if isinstance(report, Boarded):
            rider.boarded, rider.aboard = report, report.vehicle
        elif isinstance(report, Alighted):
            rider.alighted = report
        else:
            state.stops = [stop for stop in state.stops if stop.request != report.request]
        state.stops = [stop for stop in state.stops if self._is_to_come(stop)]

    def _on_edge_times(self, times: EdgeTimes) -> None:
        if self.delays_number is not None and times.number <= self.delays_number:
            return
        index = self.streets.index
        self.delays = {
            (index[u.from_node], index[u.to_node]): None if u.closed else (u.time_ms or 0) / 1000
            for u in times.updates
        }
        self.delays_number = times.number
