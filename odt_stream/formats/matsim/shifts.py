"""Shifts and hubs. MATSim gives a shift to a vehicle as it runs, and here that is done ahead."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from odt_stream.formats.matsim.config import Group
from odt_stream.formats.matsim.network import Network
from odt_stream.formats.matsim.records import Record, read_records, unique
from odt_stream.model.errors import InputError
from odt_stream.model.shifts import Break, Duty, Shift
from odt_stream.model.units import NEVER, to_ms
from odt_stream.model.vehicle import Vehicle

_CHANGEOVER_S = 900
_VEHICLE, _FACILITY = "designatedVehicleId", "operationFacilityId"

log = logging.getLogger(__name__)


@dataclass
class _Roster:
    vehicle: Vehicle
    hub: str
    duties: list[Duty] = field(default_factory=list)

    def takes(self, duty: Duty, changeover_ms: int) -> bool:
        first_ms, last_ms = self.vehicle.shift_start_ms or 0, self.vehicle.shift_end_ms or NEVER
        return (
            duty.start_place in (None, self.hub)
            and first_ms <= duty.start_ms < duty.end_ms <= last_ms
            and all(
                max(duty.start_ms - other.end_ms, other.start_ms - duty.end_ms) >= changeover_ms
                for other in self.duties
            )
        )

    def free_since_ms(self, at_ms: int) -> int:
        return max((duty.end_ms for duty in self.duties if duty.end_ms <= at_ms), default=-1)

    def rostered(self) -> Vehicle:
        ordered = sorted(self.duties, key=lambda duty: duty.start_ms)
        shifts = (Shift(replace(d, start_place=self.hub, end_place=self.hub)) for d in ordered)
        return replace(self.vehicle, shifts=tuple(shifts), shift_start_ms=None, shift_end_ms=None)


def with_shifts(operations: Group, fleet: Sequence[Vehicle], network: Network) -> list[Vehicle]:
    """Shifts that name a vehicle go first. Each other goes to the one that has been free longest.

    A vehicle keeps to the hub nearest its start. One that gets no shift is left out.
    """
    terms = operations.group("drtShifts")
    path = terms.file("shiftInputFile")
    changeover_ms = to_ms(terms.seconds("changeoverDuration", _CHANGEOVER_S))
    facilities, hubs = _read_facilities(operations.group("operationFacilities"), network)
    rosters = {v.id: _Roster(v, _nearest(v.start, hubs, network)) for v in fleet}
    shifts = [(each, _duty(each, facilities)) for each in read_records(path, ["shifts"], "shift")]
    shifts.sort(key=lambda shift: (not shift[0].has(_VEHICLE), shift[1].start_ms))
    unstaffed = []
    for record, duty in shifts:
        named = record.text(_VEHICLE) if record.has(_VEHICLE) else None
        if named and named not in rosters:
            raise record.error(f'the fleet has no vehicle "{named}"')
        candidates = [rosters[named]] if named else rosters.values()
        if free := [roster for roster in candidates if roster.takes(duty, changeover_ms)]:
            min(free, key=lambda roster: roster.free_since_ms(duty.start_ms)).duties.append(duty)
        else:
            unstaffed.append(record.text("id"))
    working = [roster.rostered() for roster in rosters.values() if roster.duties]
    if not working:
        raise InputError(f"{path} has no shift that a vehicle can work.")
    if unstaffed:
        told = '%s: no vehicle is free for %d of the shifts, such as "%s". They are left out.'
        log.warning(told, path, len(unstaffed), unstaffed[0])
    if idle := len(fleet) - len(working):
        log.warning("%s has no shift for %d of the vehicles. They are left out.", path, idle)
    return working


def _read_facilities(group: Group, network: Network) -> tuple[dict[str, str], list[str]]:
    """The link of each by its id, and the links of the hubs."""
    links: dict[str, str] = {}
    hubs = []
    if group.has(name := "operationFacilityInputFile"):
        for record in read_records(group.file(name), ["facilities"], "facility"):
            link = links[unique(record, links)] = network.open_link(record, "linkId")
            hubs += [link] if record.values.get("type", "hub") == "hub" else []
    return links, hubs


def _nearest(start: str, hubs: Sequence[str], network: Network) -> str:
    if start in hubs or not hubs:
        return start
    return min(hubs, key=lambda hub: math.dist(network.end(hub), network.end(start)))


def _duty(record: Record, facilities: Mapping[str, str]) -> Duty:
    start_ms, end_ms = to_ms(record.seconds("start")), to_ms(record.seconds("end"))
    if end_ms <= start_ms:
        raise record.error("end is not after start")
    place = None
    if record.has(_FACILITY) and not (place := facilities.get(record.text(_FACILITY))):
        raise record.error(f'there is no operation facility "{record.text(_FACILITY)}"')
    rest = None
    for each in record.all("break"):
        if rest:
            raise each.error("a shift can have only one break")
        rest = Break(*(to_ms(each.seconds(n)) for n in ("earliestStart", "latestEnd", "duration")))
        if not start_ms <= rest.earliest_ms <= rest.latest_ms - rest.length_ms:
            raise each.error("the break must fit its window, and lie within the shift")
        if rest.latest_ms > end_ms:
            raise each.error("the break must lie within the shift")
    return Duty(start_ms, end_ms, rest if rest and rest.length_ms else None, place)
