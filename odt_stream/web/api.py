"""The HTTP API. Each route stands for a message that any MQTT client could send or hear itself."""

import secrets
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, FastAPI, Header, HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer

from odt_stream.protocol.booking import MAX_ID_LENGTH, Book, Progress, Refusal, Unbook
from odt_stream.protocol.demand import Booked, Ended, Invalid, Rebooked
from odt_stream.protocol.driving import AtStop
from odt_stream.protocol.message import Message
from odt_stream.protocol.traffic import Delay, EdgeTimes
from odt_stream.protocol.v2v import Claim
from odt_stream.services.feeder.messages import Routed
from odt_stream.web import access, streams
from odt_stream.web.bodies import DelayReport, Health, Order, Problem, Ride
from odt_stream.web.feed import Feed
from odt_stream.web.site import Site
from odt_stream.web.street_lines import usual_ms

ABOUT = (
    "Book, follow and cancel rides in a live run, report delays, and plan journeys. Times of "
    "rides are seconds after the run's first midnight. "
    "If the server has a token, send it as Authorization: Bearer TOKEN. "
    f"A body may have {access.MAX_BODY_BYTES:,} bytes. Each client address may make "
    f"{access.WRITES_PER_S} writes and {access.READS_PER_S} reads a second."
)

_ATTEMPTS, _ANSWER_S = 10, 1
_AUCTION_S = 3
_STREAMED = (Booked, Rebooked, Routed, Invalid, Claim, AtStop, Ended, Progress, EdgeTimes)
_UNKNOWN = "No booking has this id."
_SILENT = "The run did not answer. It is safe to try again with the same id."


def add_routes(app: FastAPI, site: Site, feed: Feed) -> None:
    routes = APIRouter(prefix="/v1", dependencies=[Depends(HTTPBearer(auto_error=False))])

    @routes.post(
        "/rides",
        status_code=201,
        responses=_problems(
            {
                409: "The key belongs to a different booking, or the run takes no more.",
                422: "The booking makes no sense.",
                503: _SILENT,
            }
        ),
    )
    async def book_a_ride(
        order: Order,
        response: Response,
        idempotency_key: Annotated[
            str | None,
            Header(
                min_length=1,
                max_length=MAX_ID_LENGTH,
                description="Becomes the ride's id. A retry with the same key books once.",
            ),
        ] = None,
    ) -> Ride:
        """Waits up to 3 s for the auction. The status is then `assigned`, with the vehicle and its
        times; `rejected`, with the reason; or `waiting`, while the request is announced again.
        """
        ride_id = idempotency_key or f"web-{secrets.token_hex(4)}"
        ride = await _book(feed, Book(ride_id, **order.model_dump()))
        if ride.status == "invalid":
            raise HTTPException(422, ride.reason)
        response.headers["Location"] = f"/v1/rides/{quote(ride_id, safe='')}"
        return Ride(**asdict(ride))

    @routes.get("/rides/{id:path}", responses=_problems({404: _UNKNOWN}))
    async def follow_a_ride(id: str) -> Ride:
        """How a ride stands that was booked here or over MQTT."""
        return Ride(**asdict(_ride(feed, id)))

    @routes.delete(
        "/rides/{id:path}",
        responses=_problems({404: _UNKNOWN, 409: "The ride has begun or ended.", 503: _SILENT}),
    )
    async def cancel_a_ride(id: str) -> Ride:
        """A ride can be cancelled until its rider boards. Cancelling twice does no harm."""
        await _ask(feed, Unbook(id), lambda: _ride(feed, id).status not in ("waiting", "assigned"))
        ride = feed.rides[id]
        if ride.status != "cancelled":
            raise HTTPException(409, f"It is too late to cancel: the status is {ride.status}.")
        return Ride(**asdict(ride))

    @routes.post("/delays", status_code=202, responses=_problems({422: "There is no such edge."}))
    async def post_a_delay(report: DelayReport) -> DelayReport:
        """Slows or closes one direction of a street. With neither a time nor `closed`, the edge
        returns to its usual time.
        """
        index, ends = site.streets.index, (report.from_node, report.to_node)
        for node in ends:
            if node not in index:
                raise HTTPException(422, f'"{node}" is not a node of the network.')
        if usual_ms(site.streets, index[ends[0]], index[ends[1]]) is None:
            raise HTTPException(422, 'No edge leads from "{}" to "{}".'.format(*ends))
        _check_running(feed)
        feed.publish(Delay("web", **report.model_dump()))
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
            return streams.EventStream(streams.messages(feed, lambda m: isinstance(m, _STREAMED)))
        return streams.EventStream(streams.progress(feed, _ride(feed, ride).id))

    @routes.get("/health", responses=_problems({503: "The run has ended or lost its broker."}))
    async def health() -> Health:
        """Whether the run is going, and its time."""
        _check_running(feed)
        time_s, prefix = feed.map_state.now_ms / 1000, site.topics.prefix
        return Health(status="ok", time_s=time_s, vehicles=len(site.fleet), topics=prefix)

    @app.exception_handler(RequestValidationError)
    async def explain(request: Request, error: RequestValidationError) -> Response:
        problem = error.errors()[0]
        where = ".".join(part for part in problem["loc"][1:] if isinstance(part, str)) or "body"
        what = problem["msg"].removeprefix("Value error, ")
        if isinstance(problem.get("input"), bytes):
            what = "send JSON, with Content-Type: application/json"
        return JSONResponse({"detail": f"{where}: {what}"}, 422)

    app.include_router(routes)


async def _book(feed: Feed, order: Book) -> Progress:
    refusals: list[str] = []

    def keep(message: Message | None) -> None:
        if isinstance(message, Refusal) and message.id == order.id:
            refusals.append(message.reason)

    def is_decided() -> bool:
        return feed.rides[order.id].ended or feed.rides[order.id].dropoff_s is not None

    if feed.orders.setdefault(order.id, order) != order:
        raise HTTPException(409, "a different booking already has this id")
    with feed.listening(keep):
        await _ask(feed, order, lambda: order.id in feed.rides or bool(refusals))
    if order.id not in feed.rides:
        raise HTTPException(409, refusals[0])
    await feed.until(is_decided, _AUCTION_S)
    return feed.rides[order.id]


async def _ask(feed: Feed, message: Message, is_answered: Callable[[], bool]) -> None:
    """A message may be lost, and is safe to send twice."""
    for _ in range(_ATTEMPTS):
        if is_answered():
            return
        _check_running(feed)
        feed.publish(message)
        if await feed.until(is_answered, _ANSWER_S):
            return
    raise HTTPException(503, _SILENT)


def _ride(feed: Feed, ride_id: str) -> Progress:
    if ride_id not in feed.rides:
        raise HTTPException(404, _UNKNOWN)
    return feed.rides[ride_id]


def _check_running(feed: Feed) -> None:
    if feed.ended or not feed.connected:
        raise HTTPException(503, "The run has ended." if feed.ended else "The broker is lost.")


def _problems(causes: dict[int, str]) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem, "description": cause} for status, cause in causes.items()}
