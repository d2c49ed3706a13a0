"""The life of a request: its stages, and the events that lead from one to another.

The source changes a request's stage only through `after`, so what is not in the table cannot
happen. A stage with no row is an ending, and is the request's status in the results.
"""

from typing import Literal, cast

from odt_stream.model.request import Status
from odt_stream.model.units import DAY_MS

Stage = Literal["waiting", "assigned", "aboard"] | Status
Event = Literal[
    "invalidate",  # The booking makes no sense.
    "reject",  # No vehicle can serve it, or none came in time.
    "claim",  # A vehicle has won it, or has been given it.
    "unassign",  # Its vehicle has fallen silent, or a service has taken the ride back.
    "cancel",  # The rider has called it off.
    "miss",  # A vehicle came, and the rider was not there.
    "board",
    "alight",
    "lose_contact",  # The vehicle has fallen silent with the rider on board.
    "stop",  # The run is cut short.
]

# A claim can go unheard, so a vehicle may come for a rider who is still "waiting". It can also be
# heard late, when the rider is already "aboard".
TRANSITIONS: dict[Stage, dict[Event, Stage]] = {
    "waiting": {
        "invalidate": "invalid",
        "reject": "rejected",
        "claim": "assigned",
        "unassign": "waiting",
        "cancel": "cancelled",
        "miss": "no_show",
        "board": "aboard",
        "stop": "cancelled",
    },
    "assigned": {
        "reject": "rejected",
        "claim": "assigned",
        "unassign": "waiting",
        "cancel": "cancelled",
        "miss": "no_show",
        "board": "aboard",
        "stop": "cancelled",
    },
    "aboard": {
        "claim": "aboard",
        "alight": "served",
        "lose_contact": "cancelled",
        "stop": "cancelled",
    },
}
REOPENED_BY_BOARDING: tuple[Status, ...] = ("rejected", "cancelled", "no_show")
"""What happened on the road counts for more than what the source concluded without hearing of it.
So a late report of a boarding undoes these endings, and the request is "aboard" again."""
REOPEN_MS = DAY_MS
"""For how long after the rider was ready."""
CUT_SHORT: tuple[Event, ...] = ("lose_contact", "stop")
"""The events that end a request with its real outcome unknown."""


class TransitionError(RuntimeError):
    """A fault in the program, since agents ask `allows` before they act on a message."""


def allows(stage: Stage, event: Event) -> bool:
    return event in TRANSITIONS.get(stage, ())


def after(stage: Stage, event: Event) -> Stage:
    if not allows(stage, event):
        raise TransitionError(f'"{event}" cannot happen to a request that is "{stage}".')
    return TRANSITIONS[stage][event]


def outcome(stage: Stage, event: Event) -> Status:
    """Like `after`, for an event that ends the request."""
    status = after(stage, event)
    if status in TRANSITIONS:
        raise TransitionError(f'"{event}" does not end a request.')
    return cast(Status, status)
