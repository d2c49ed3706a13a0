"""How a service takes bookings out of the auction, and picks their vehicles itself."""

from odt_stream.agents.base import Actions, Agent
from odt_stream.model.lifecycle import Event
from odt_stream.model.request import Booking
from odt_stream.protocol.booking import Book

FIRST_ALARM = -3
"""An assigner's alarms count down from here. Those above are the source's."""


class Assigner(Agent):
    """Runs inside a source, shares its memory, and hears each message before the source does.

    It answers a booking with the source's `assign`, `take_back` and `end`. The source looks after
    an assigned ride as after any other. This base class takes no bookings.
    """

    @property
    def finished(self) -> bool:
        return True

    def node_of(self, place: str) -> str | None:
        """The node for a name of its own that a client may give as a place."""
        return None

    def marked(self, booking: Booking, order: Book) -> Booking:
        """A client's booking, with whatever shows that it is for this service."""
        return booking

    def takes(self, booking: Booking) -> bool:
        return False

    def book(self, booking: Booking, now_ms: int) -> Actions:
        return ()

    def request_of(self, booking_id: str) -> str | None:
        """The id of a booking's assigned ride, or None if it has none. Others keep their ids."""
        return booking_id

    def is_offering(self, request_id: str) -> bool:
        """Whether a vehicle may hold this ride, which the source has yet to be given."""
        return False

    def on_end(self, request_id: str, event: Event, now_ms: int) -> Actions:
        """A request is about to end. It need not be one of this service's."""
        return ()

    def on_reopen(self, request_id: str) -> Actions:
        """A request that had ended unserved is open again. It need not be this service's."""
        return ()

    def abandon(self) -> list[str]:
        """Forget every booking, as the run is cut short. Returns those that have no ride."""
        return []
