"""Books, looks up and cancels rides. Each answer comes from the ride's source."""

from fastapi import HTTPException

from odt_stream.model.lifecycle import allows
from odt_stream.model.rules import SOURCE
from odt_stream.protocol.booking import (
    ID_TAKEN,
    MAX_ID_LENGTH,
    Book,
    BookingRecord,
    Enquiry,
    FromClient,
    Progress,
    Refusal,
    Unbook,
)
from odt_stream.protocol.message import Message
from odt_stream.web.client import Filter, RunClient, new_id
from odt_stream.web.health import HealthMonitor

UNKNOWN = "No booking has this id."

_ATTEMPTS, _ANSWER_S = 10, 1
_AUCTION_S = 3


class Bookings:
    """A change is sent only to a source that has just answered. One that hangs would otherwise
    act later on a request that was refused.
    """

    def __init__(self, client: RunClient, health: HealthMonitor) -> None:
        self._client, self._health = client, health
        self.latest: dict[str, Progress] = {}
        """The last that has been heard of each ride, which may be out of date."""
        client.follow((Progress, BookingRecord), self._hear)
        client.follow((Refusal,), lambda refusal: None)

    def new_id(self) -> str:
        """It belongs to the first source that is not missing."""
        sources = self._client.rules.sources
        source = next((name for name in sources if not self._health.is_missing(name)), SOURCE)
        return new_id() if source == SOURCE else f"{source}/{new_id()}"

    async def book(self, order: Book) -> Progress:
        """Waits a little for the auction."""
        record = await self._record(order.id)
        if record.order is None:
            await self._require_radio(order)
            answer = await self._ask(order, lambda m: isinstance(m, Progress | Refusal))
            record = await self._record(order.id)  # Another client may have been first.
            if record.order is None and isinstance(answer, Refusal):
                raise HTTPException(409, answer.reason)
        if record.order != order:
            raise HTTPException(409, ID_TAKEN)

        def is_decided(_: Message | None = None) -> bool:
            return self.latest[order.id].ended or self.latest[order.id].dropoff_s is not None

        if not is_decided():
            await self._client.wait_for(is_decided, _AUCTION_S)
        return self.latest[order.id]

    async def look_up(self, ride_id: str) -> Progress:
        """Only a served ride is answered from memory. A late report can undo other endings."""
        if (known := self.latest.get(ride_id)) and known.status == "served":
            return known
        if 0 < len(ride_id) <= MAX_ID_LENGTH and (ride := (await self._record(ride_id)).progress):
            return ride
        raise HTTPException(404, UNKNOWN)

    async def cancel(self, ride_id: str) -> Progress:
        def is_answer(message: Message) -> bool:
            if isinstance(message, Refusal):
                return message.reason != ID_TAKEN
            return isinstance(message, Progress) and not allows(message.status, "cancel")

        ride = await self.look_up(ride_id)
        if allows(ride.status, "cancel"):
            answer = await self._ask(Unbook(ride_id), is_answer)
            ride = answer if isinstance(answer, Progress) else await self.look_up(ride_id)
        if ride.status != "cancelled":
            raise HTTPException(409, f"It is too late to cancel: the status is {ride.status}.")
        return ride

    async def _require_radio(self, order: Book) -> None:
        """A ride that is booked well ahead can wait for the radio to come back."""
        soon_ms = self._health.now_ms + self._client.rules.max_wait_ms
        if (order.earliest_pickup_s or 0) * 1000 <= soon_ms:
            await self._health.require("radio")

    async def _record(self, ride_id: str) -> BookingRecord:
        enquiry = Enquiry(ride_id, new_id())

        def is_answer(message: Message) -> bool:
            return isinstance(message, BookingRecord) and message.token == enquiry.token

        attempts = self._health.attempts(self._client.rules.source_of(ride_id))
        record = await self._ask(enquiry, is_answer, attempts)
        assert isinstance(record, BookingRecord)
        return record

    async def _ask(
        self, question: FromClient, is_answer: Filter, attempts: int = _ATTEMPTS
    ) -> Message:
        client = self._client
        answer = await client.request(
            question, lambda m: is_answer(m) and m.address == question.id, attempts, _ANSWER_S
        )
        if answer is None:
            silence = f'The source "{client.rules.source_of(question.id)}" does not answer.'
            again = "It is safe to try again with the same id."
            raise HTTPException(503, f"{client.problem or silence} {again}")
        return answer

    def _hear(self, message: Progress | BookingRecord) -> None:
        ride = message if isinstance(message, Progress) else message.progress
        if ride and (ride.id not in self.latest or ride.number > self.latest[ride.id].number):
            self.latest[ride.id] = ride
