"""Where riders really are, for runs in which the source must not be the one to know."""

from collections.abc import Mapping, Sequence

from odt_stream.agents.base import Actions, Agent, Subscribe
from odt_stream.agents.memory import recalled, remember
from odt_stream.model.request import Booking
from odt_stream.model.units import NEVER
from odt_stream.protocol.demand import Ended, Rebooked, booking_id
from odt_stream.protocol.driving import Arrived, RiderAnswer
from odt_stream.protocol.message import Message

_GONE = "gone/"


class SimulatedRiders(Agent):
    """A rider waits at the kerb until the first vehicle stops, or until told that none will come.

    It needs no word of a booking, so riders board while their source is down.
    """

    name = "riders"

    def __init__(self, bookings: Sequence[Booking]) -> None:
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
        self._carried = {booking_id(name) for name, vehicle in self._gone.items() if vehicle}

    def start(self, now_ms: int) -> Actions:
        return map(Subscribe, (Arrived, Ended, Rebooked))

    def receive(self, message: Message, now_ms: int) -> Actions:
        match message:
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

    def _leave(self, request: str, vehicle: str) -> Actions:
        if request not in self._gone:
            self._gone[request] = vehicle
            if vehicle:
                self._carried.add(booking_id(request))
            yield remember(_GONE + request, vehicle)
