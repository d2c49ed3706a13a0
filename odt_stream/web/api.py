"""The HTTP API. Each route stands for a message that any MQTT client could send or receive."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from odt_stream.protocol.booking import MAX_ID_LENGTH, Book, Progress, Refusal, Unbook
from odt_stream.protocol.demand import Booked, Ended, Invalid, Rebooked
from odt_stream.protocol.driving import AtStop
from odt_stream.protocol.message import Message
from odt_stream.protocol.traffic import Delay, EdgeTimes
from odt_stream.protocol.v2v import Claim
from odt_stream.web import access, streams
from odt_stream.web.bodies import DelayReport, Health, Order, Ride, problems
from odt_stream.web.client import RunClient, new_id
from odt_stream.web.extension import WebExtension
from odt_stream.web.street_lines import usual_ms

_ATTEMPTS, _ANSWER_S = 10, 1
_AUCTION_S = 3
_STREAMED = (Booked, Rebooked, Invalid, Claim, AtStop, Ended, Progress, EdgeTimes)
_UNKNOWN = "No booking has this id."
_NO_ANSWER = "The run did not answer. It is safe to try again with the same id."
_BOOKING_PROBLEMS = {
    409: "The key belongs to a different booking, or the run takes no more.",
    422: "The booking makes no sense.",
    503: _NO_ANSWER,
}
_KEY = "Becomes the ride's id. A retry with the same key books once."
_Key = Annotated[str | None, Header(min_length=1, max_length=MAX_ID_LENGTH, description=_KEY)]


def description(extensions: Sequence[WebExtension]) -> str:
    *purposes, last = "report delays", *(each.purpose for each in extensions if each.purpose)
    return (
        ", ".join(["Book, follow and cancel rides in a live run", *purposes, f"and {last}. "])
        + "Times of rides are seconds after the run's first midnight. "
        "If the server has a token, send it as Authorization: Bearer TOKEN. "
        f"A body may have {access.MAX_BODY_BYTES:,} bytes. Each client address may make "
        f"{access.WRITES_PER_S} writes and {access.READS_PER_S} reads a second."
    )


def add_routes(routes: APIRouter, client: RunClient, extensions: Sequence[WebExtension]) -> None:
    config, streamed = client.config, sum((each.streams for each in extensions), _STREAMED)

    @routes.post("/rides", status_code=201, responses=problems(_BOOKING_PROBLEMS))
    async def book_a_ride(order: Order, response: Response, idempotency_key: _Key = None) -> Ride:
        """Waits up to 3 s for the auction. The status is then `assigned`, with the vehicle and its
        times; `rejected`, with the reason; or `waiting`, while the request is announced again.
        """
        ride = await _book(client, Book(idempotency_key or new_id(), **dict(order)))
        if ride.status == "invalid":
            raise HTTPException(422, ride.reason)
        response.headers["Location"] = f"/v1/rides/{quote(ride.id, safe='')}"
        return Ride(**asdict(ride))

    @routes.get("/rides/{id:path}", responses=problems({404: _UNKNOWN}))
    async def follow_a_ride(id: str) -> Ride:
        """How a ride stands that was booked here or over MQTT."""
        return Ride(**asdict(_ride(client, id)))

    @routes.delete(
        "/rides/{id:path}",
        responses=problems({404: _UNKNOWN, 409: "The ride has begun or ended.", 503: _NO_ANSWER}),
    )
    async def cancel_a_ride(id: str) -> Ride:
        """A ride can be cancelled until its rider boards. Cancelling twice does no harm."""

        def is_settled(_: Message | None = None) -> bool:
            return _ride(client, id).status not in ("waiting", "assigned")

        if not (is_settled() or await client.request(Unbook(id), is_settled, _ATTEMPTS, _ANSWER_S)):
            raise HTTPException(503, _NO_ANSWER)
        ride = client.rides[id]
        if ride.status != "cancelled":
            raise HTTPException(409, f"It is too late to cancel: the status is {ride.status}.")
        return Ride(**asdict(ride))

    @routes.post("/delays", status_code=202, responses=problems({422: "There is no such edge."}))
    async def post_a_delay(report: DelayReport) -> DelayReport:
        """Slows or closes one direction of a street. With neither a time nor `closed`, the edge
        returns to its usual time.
        """
        index, ends = config.streets.index, (report.from_node, report.to_node)
        for node in ends:
            if node not in index:
                raise HTTPException(422, f'"{node}" is not a node of the network.')
        if usual_ms(config.streets, index[ends[0]], index[ends[1]]) is None:
            raise HTTPException(422, 'No edge leads from "{}" to "{}".'.format(*ends))
        client.publish(Delay("web", **report.model_dump()))
        return report

    @routes.get(
        "/events",
        status_code=200,
        response_class=streams.EventStream,
        responses={404: {"description": _UNKNOWN}},
    )
    async def stream_events(
        ride: Annotated[
            str | None, Query(description="Only this ride's progress, from how it stands now.")
        ] = None,
    ) -> Response:
        """Server-sent events, each named for a kind of MQTT message and holding its JSON. The last
        is `end`, or `overflow` for a reader that fell too far behind.
        """
        if ride is None:
            return streams.EventStream(streams.messages(client, streamed))
        return streams.EventStream(streams.progress(client, _ride(client, ride).id))

    @routes.get("/health", responses=problems({503: "The run has ended or lost its broker."}))
    async def health() -> Health:
        """Whether the run is going, and its time."""
        client.check_running()
        time_s, prefix = client.map_state.now_ms / 1000, config.topics.prefix
        return Health(
            status="ok", time_s=time_s, vehicles=len(client.map_state.vehicles), topics=prefix
        )


async def explain_invalid(request: Request, error: RequestValidationError) -> Response:
    problem = error.errors()[0]
    where = ".".join(part for part in problem["loc"][1:] if isinstance(part, str)) or "body"
    what = problem["msg"].removeprefix("Value error, ")
    if isinstance(problem.get("input"), bytes):
        what = "send JSON, with Content-Type: application/json"
    return JSONResponse({"detail": f"{where}: {what}"}, 422)


async def _book(client: RunClient, order: Book) -> Progress:
    def is_answer(message: Message) -> bool:
        return isinstance(message, Progress | Refusal) and message.id == order.id

    def is_decided(ride: Progress) -> bool:
        return ride.ended or ride.dropoff_s is not None

    if client.orders.setdefault(order.id, order) != order:
        raise HTTPException(409, "a different booking already has this id")
    if order.id not in client.rides:
        answer = await client.request(order, is_answer, _ATTEMPTS, _ANSWER_S)
        if order.id not in client.rides:
            if isinstance(answer, Refusal):
                raise HTTPException(409, answer.reason)
            raise HTTPException(503, _NO_ANSWER)
    if not is_decided(client.rides[order.id]):
        await client.wait_for(lambda _: is_decided(client.rides[order.id]), _AUCTION_S)
    return client.rides[order.id]


def _ride(client: RunClient, ride_id: str) -> Progress:
    if ride_id not in client.rides:
        raise HTTPException(404, _UNKNOWN)
    return client.rides[ride_id]
