"""What a service adds to the HTTP API and the map."""

from typing import Any, ClassVar

from fastapi import APIRouter

from odt_stream.protocol.message import Message
from odt_stream.web.client import RunClient

View = dict[str, Any]
"""JSON that only the map reads, so its shape may change with any release."""


class WebExtension:
    """A service defines a subclass in its module `web`, which only the server's process imports."""

    purpose: ClassVar[str] = ""
    """A few words for the first sentence of the API's description."""
    follows: ClassVar[tuple[type[Message], ...]] = ()
    """The kinds that `receive` is given, and that its routes can wait for."""
    streams: ClassVar[tuple[type[Message], ...]] = ()
    """Those of them that `/v1/events` passes on."""
    body_limits: ClassVar[tuple[tuple[str, int], ...]] = ()
    """Each of its paths that takes a larger body than usual, with the most bytes."""
    layer: ClassVar[str | None] = None
    """Its map layer: a script in its folder `static`. `static/main.js` says what that exports."""

    def __init__(self, client: RunClient) -> None:
        self.client = client

    def add_routes(self, api: APIRouter, map_api: APIRouter) -> None:
        """The public routes are under `/v1`, and those for its layer under `/map`."""

    def receive(self, message: Any) -> None:
        """It must not block."""

    def scene(self) -> View:
        """What its layer needs once."""
        return {}

    def frame(self) -> View:
        """What its layer needs in each frame."""
        return {}

    def ride_details(self, ride_id: str) -> list[tuple[str, str]]:
        """More rows for a rider's card, each a label and a text."""
        return []
