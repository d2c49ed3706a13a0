"""What went wrong in a run, for the journal. No agent hears it, and the audit excuses no more."""

from typing import Literal

from odt_stream.protocol.driving import FromDriver
from odt_stream.protocol.message import message
from odt_stream.protocol.presence import Presence


@message
class Started(Presence):
    """A host has started, or started again. From now on its outages and delays are journalled."""

    kind = "started"

    vehicles: list[str]


@message
class Outage(Presence):
    """A node was `down`, had `no link` to the others, or heard a traffic update late."""

    kind = "outage"

    cause: Literal["down", "no link", "late update"]
    since_ms: int
    until_ms: int | None
    """None if it has stopped, and may never start again."""


@message
class OffPlan(FromDriver):
    """At `at_ms`, a driver was `by_ms` further behind the plan than any earlier entry has said.

    A real vehicle is measured to be `slow`, and a simulated one had `no answer` from a rider.
    The other causes are about one request: its stop was made `early` by that much, or its rider
    got in `out of turn`, and that much later than the last plan that had the pickup.
    """

    kind = "off-plan"

    cause: Literal["slow", "no answer", "early", "out of turn"]
    at_ms: int
    by_ms: int
    request: str | None = None
