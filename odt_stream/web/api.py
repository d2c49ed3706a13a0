"""The HTTP API. Each route stands for a message that any MQTT client could send or receive."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from odt_stream.network.roads.splitting import edge_nodes
from odt_stream.protocol.booking import MAX_ID_LENGTH, Book, Progress
from odt_stream.protocol.demand import Booked, Ended, Invalid, Rebooked, Reopened
from odt_stream.protocol.driving import AtStop
from odt_stream.protocol.traffic import Delay, EdgeTimes
from odt_stream.protocol.v2v import Claim
from odt_stream.web import access, streams
from odt_stream.web.bodies import DelayReport, Health, Order, Ride, problems
from odt_stream.web.bookings import UNKNOWN, Bookings
from odt_stream.web.client import RunClient
from odt_stream.web.extension import WebExtension
from odt_stream.web.health import HealthMonitor

_STREAMED = (Booked, Rebooked, Invalid, Claim, AtStop, Ended, Reopened, Progress, EdgeTimes)
_NO_ANSWER = "The ride's source does not answer. It is safe to try again with the same id."
_LOOKUP_PROBLEMS = {404: UNKNOWN, 503: _NO_ANSWER}
_DELAY_PROBLEMS = {
    422: "There is no such edge.",
    503: "The traffic node is missing, or the run is over.",
}
_BOOKING_PROBLEMS = {
    409: "The key belongs to a different booking, or the run takes no more.",
    422: "The booking makes no sense.",
    503: "The source or the radio is missing. It is safe to try again with the same key.",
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


def add_routes(
    routes: APIRouter,
    client: RunClient,
    bookings: Bookings,
    monitor: HealthMonitor,
    extensions: Sequence[WebExtension],
) -> None:
    config, streamed = client.config, sum((each.streams for each in extensions), _STREAMED)

    @routes.post("/rides", status_code=201, responses=problems(_BOOKING_PROBLEMS))
    async def book_a_ride(order: Order, response: Response, idempotency_key: _Key = None) -> Ride:
        """Waits up to 3 s for the auction. The status is then `assigned`, with the vehicle and its
        times; `rejected`, with the reason; or `waiting`, while the request is announced again.
        """
        ride = await bookings.book(Book(idempotency_key or bookings.new_id(), **dict(order)))
        if ride.status == "invalid":
            raise HTTPException(422, ride.reason)
        response.headers["Location"] = f"/v1/rides/{quote(ride.id, safe='')}"
        return Ride(**asdict(ride))

    @routes.get("/rides/{id:path}", responses=problems(_LOOKUP_PROBLEMS))
    async def follow_a_ride(id: str) -> Ride:
        """How a ride stands that was booked here or over MQTT."""
        return Ride(**asdict(await bookings.look_up(id)))

    @routes.delete(
        "/rides/{id:path}",
        responses=problems(_LOOKUP_PROBLEMS | {409: "The ride has begun or ended."}),
    )
    async def cancel_a_ride(id: str) -> Ride:
        """A ride can be cancelled until its rider boards. Cancelling twice does no harm."""
        return Ride(**asdict(await bookings.cancel(id)))

    @routes.post("/delays", status_code=202, responses=problems(_DELAY_PROBLEMS))
    async def post_a_delay(report: DelayReport) -> DelayReport:
        """Slows or closes one direction of a street. With neither a time nor `closed`, the edge
        returns to its usual time.
        """
        index, ends = config.streets.index, (report.from_node, report.to_node)
        for node in ends:
            if node not in index:
                raise HTTPException(422, f'"{node}" is not a node of the network.')
        if not edge_nodes(config.streets, *ends):
            raise HTTPException(422, 'No edge leads from "{}" to "{}".'.format(*ends))
        if monitor.is_closed:
            raise HTTPException(503, "The run has closed, and takes no more delays.")
        await monitor.require("traffic")
        client.publish(Delay("web", **report.model_dump()))
        return report

    @routes.get(
        "/events",
        status_code=200,
        response_class=streams.EventStream,
        responses={status: {"description": cause} for status, cause in _LOOKUP_PROBLEMS.items()},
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
            return streams.EventStream(streams.messages(client, bookings, streamed))
        return streams.EventStream(streams.progress(client, bookings, await bookings.look_up(ride)))

    down = {"model": Health, "description": "No ride can be booked."}

    @routes.get("/health", responses={503: down})
    async def health(response: Response) -> Health:
        """Whether the run is going, its time, and what it is missing."""
        report = await monitor.report()
        response.status_code = 503 if report.status == "down" else 200
        return report


async def explain_invalid(request: Request, error: RequestValidationError) -> Response:
    problem = error.errors()[0]
    where = ".".join(part for part in problem["loc"][1:] if isinstance(part, str)) or "body"
    what = problem["msg"].removeprefix("Value error, ")
    if isinstance(problem.get("input"), bytes):
        what = "send JSON, with Content-Type: application/json"
    return JSONResponse({"detail": f"{where}: {what}"}, 422)
