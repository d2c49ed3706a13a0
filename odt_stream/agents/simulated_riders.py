"""Where riders really are, for runs in which the source must not be the one to know."""

from collections.abc import Mapping, Sequence

from odt_stream.agents.base import Actions, Agent, Remember, Subscribe
from odt_stream.agents.memory import recalled, remember
from odt_stream.model.request import Booking
from odt_stream.model.units import NEVER
from odt_stream.protocol.demand import Ended, Rebooked, StopsChosen, booking_id
from odt_stream.protocol.driving import Arrived, RiderAnswer
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import Heartbeat
from odt_stream.protocol.v2v import Claim, Clear

_GONE, _TOLD = "gone/", "told/"


class SimulatedRiders(Agent):
    """A rider waits at the kerb until the first vehicle stops, or until told that none will come.

    It needs no word of a booking, so riders board while their source is down. But a rider who
    walks is only at the stop that the source has named, and only once there has been time to walk.
    """

    name = "riders"

    def __init__(self, bookings: Sequence[Booking], round_ms: int, may_walk: bool) -> None:
        self._round_ms, self._may_walk = round_ms, may_walk
        self._told: dict[str, StopsChosen] = {}
        self._claimed: dict[str, dict[str, tuple[str, str] | None]] = {}
        """By request and vehicle, the stops that the driver would name if asked."""
        self._leave_ms = {
            each.id: -NEVER if each.no_show else each.cancel_ms or 0
            for each in bookings
            if each.no_show or each.cancel_ms is not None
        }
        self._gone: dict[str, str] = {}
        """The vehicle that each rider got into, which is empty for one who has walked away."""
        self._carried: set[str] = set()
        """By booking, since a feeder's party has a new request for each taxi."""

    @property
    def finished(self) -> bool:
        return True

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._gone = dict(recalled(memory, _GONE, str))
        self._told = dict(recalled(memory, _TOLD, StopsChosen))
        self._carried = {booking_id(name) for name, vehicle in self._gone.items() if vehicle}

    def start(self, now_ms: int) -> Actions:
        for_walks = (StopsChosen, Claim, Clear, Heartbeat) if self._may_walk else ()
        return map(Subscribe, (Arrived, Ended, Rebooked, *for_walks))

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
            case StopsChosen() if message.request not in self._gone:
                self._told[message.request] = message
                yield remember(_TOLD + message.request, message)
            case Claim() | Heartbeat():
                for ride in message.rides if isinstance(message, Heartbeat) else (message,):
                    if ride.request not in self._gone:
                        self._claimed.setdefault(ride.request, {})[ride.vehicle] = ride.stops
            case Arrived() if (meets := self._meets(message, now_ms)) is not True:
                if meets is False:
                    yield RiderAnswer(message.vehicle, message.request, False)
            case Arrived():
                name = booking_id(message.request)
                is_there = name not in self._carried and now_ms < self._leave_ms.get(name, NEVER)
                yield from self._leave(message.request, message.vehicle if is_there else "")
                boards = self._gone[message.request] == message.vehicle
                yield RiderAnswer(message.vehicle, message.request, boards)
            case Ended():
                yield from self._leave(message.request, "")
            case Rebooked() if message.replaces != booking_id(message.replaces):
                yield from self._leave(message.replaces, "")

    def _meets(self, arrived: Arrived, now_ms: int) -> bool | None:
        """Whether the vehicle is where the rider is to be. None if its driver must wait to see."""
        if not self._may_walk or arrived.request in self._gone:
            return True
        claimed, told = self._claimed.get(arrived.request, {}), self._told.get(arrived.request)
        if arrived.vehicle not in claimed:
            return None
        stops = claimed[arrived.vehicle]
        if told is None:
            return None if stops else True
        if (arrived.node, stops) != (told.pickup.node, told.nodes):
            return False
        return True if max(arrived.at_ms, now_ms - self._round_ms) >= told.there_ms else None

    def _leave(self, request: str, vehicle: str) -> Actions:
        self._claimed.pop(request, None)
        if self._told.pop(request, None):
            yield Remember(_TOLD + request, None)
        if request not in self._gone:
            self._gone[request] = vehicle
            if vehicle:
                self._carried.add(booking_id(request))
            yield remember(_GONE + request, vehicle)
