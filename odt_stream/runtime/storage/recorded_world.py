"""Rebuilds a run's world from its folder, so that it can be run again."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from odt_stream.formats.tables.demand import Demand
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.units import NEVER
from odt_stream.protocol.codec import BadMessageError
from odt_stream.protocol.demand import ASSIGNED, Booked, Ended, Invalid, booking_id
from odt_stream.protocol.membership import FleetChange
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.runtime.validation import Validator
from odt_stream.scenario.extension import Extension, extensions
from odt_stream.scenario.loading import load_world, resized
from odt_stream.scenario.world import World


def recorded_world(folder: RunFolder, changes: dict[str, Any]) -> World:
    if "network" in changes:
        raise InputError("A recorded run keeps its own streets. Leave out --network.")
    demand = Demand([], [], Calendar(folder.header.days.midnight))
    edge_times, kinds = [], extensions(folder.services)
    cancelled_ms: dict[str, int] = {}
    on_duty = folder.fleet().on_duty()
    validator, ids = Validator(folder.streets, on_duty), set()
    for at_ms, message in folder.entries(Booked, Invalid, Ended, EdgeTimes, FleetChange):
        try:
            validator.check(message, NEVER)
        except BadMessageError as error:
            raise InputError(f"{folder.journal}, the entry at {at_ms} ms: {error}.") from None
        if isinstance(message, Booked):
            if message.booking.id in ids:
                raise InputError(f'{folder.journal} books request "{message.booking.id}" twice.')
            ids.add(message.booking.id)
            demand.bookings.append(message.booking)
        elif isinstance(message, Invalid):
            demand.bad_rows.append(message.row)
        elif isinstance(message, EdgeTimes):
            edge_times.append(message)
        elif isinstance(message, Ended) and message.status == "cancelled" and not message.cut_short:
            cancelled_ms[booking_id(message.request)] = at_ms
    # A cancellation from outside came after its booking was recorded.
    demand.bookings[:] = [
        replace(b, cancel_ms=cancelled_ms.get(b.id)) if b.cancel_ms is None else b
        for b in demand.bookings
    ]
    # The run's own services will make their bookings again.
    own = ASSIGNED, *(f"@{kind.node}/" for kind in kinds if kind.books_rides)
    demand = demand.keeping(lambda row: not row.id.startswith(own))
    # The recording stands in for the files, which may have changed or gone.
    unread = [name for name in folder.settings.file_names() if name != "zones"]
    settings = folder.settings.without(unread).overridden(changes)
    fleet = resized(on_duty, settings)
    inputs = folder.profile, _updates(edge_times), folder.transit, _recorded(folder, kinds)
    design = folder.stops, folder.coverage, folder.footways, folder.chargers
    return load_world(settings, folder.streets, demand, fleet, *inputs, *design)


def _recorded(folder: RunFolder, kinds: Sequence[type[Extension]]) -> list[Extension]:
    wanted = [message for kind in kinds for message in kind.recorded_in]
    entries = list(folder.entries(*wanted)) if wanted else []
    own = {kind: [e for e in entries if isinstance(e[1], kind.recorded_in)] for kind in kinds}
    return list(filter(None, (kind.recorded(own[kind]) for kind in kinds if own[kind])))


def _updates(edge_times: list[EdgeTimes]) -> list[tuple[int, EdgeUpdate]]:
    """The changes that lead from each recorded state of the streets to the next."""
    updates: list[tuple[int, EdgeUpdate]] = []
    before: set[EdgeUpdate] = set()
    for each in sorted(edge_times, key=lambda each: each.number):
        ended = [EdgeUpdate(u.from_node, u.to_node) for u in before.difference(each.updates)]
        begun = [update for update in each.updates if update not in before]
        updates += [(each.from_ms, update) for update in ended + begun]
        before = set(each.updates)
    return updates
