"""Checks a feeder's rides against the timetable itself."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from odt_stream.evaluation.evidence import Evidence
from odt_stream.model.units import clock_text, to_ms
from odt_stream.protocol.transit import TripTimes
from odt_stream.services.feeder.messages import Routed, Train
from odt_stream.services.feeder.settings import FeederSettings


def check_connections(evidence: Evidence) -> Iterator[str]:
    """Where a trip's delays are recorded, the times that the party was told stand for the feed's.

    Traffic and failures can make any ride late, which `check_promises` looks into.
    """
    late_trips = {run.trip_id for _, said in evidence.entries(TripTimes) for run in said.runs}
    latest: dict[str, Routed] = {}
    for _, routed in evidence.entries(Routed):
        if routed.number >= latest.setdefault(routed.party, routed).number:
            latest[routed.party] = routed
    for routed in latest.values():
        request, train = routed.request or "", routed.train
        if not (evidence.boardings.get(request) and evidence.alightings.get(request)):
            continue
        if train is None:
            if not late_trips:
                yield f"party {routed.party} is carried, but has no train"
            continue
        if train.trip_id not in late_trips and not _runs(evidence, routed, train):
            yield f"party {routed.party} is given trip {train.trip_id}, which does not run so"
        if not (evidence.edge_times or evidence.has_faults):
            yield from _check_times(evidence, routed, train, bool(late_trips))


def _check_times(evidence: Evidence, routed: Routed, train: Train, delayed: bool) -> Iterator[str]:
    request, asked = routed.request or "", evidence.as_booked[routed.party]
    if routed.direction == "to_hub":
        spare_ms = train.station_ms - evidence.alightings[request][0].at_ms
        is_untimely = train.hub_ms > (asked.latest_dropoff_ms or 0)
    else:
        spare_ms = evidence.boardings[request][0].at_ms - train.station_ms
        is_untimely = train.hub_ms < asked.ready_ms
    if spare_ms < (0 if delayed else to_ms(evidence.settings.of(FeederSettings).transfer_buffer)):
        when = f"{train.station} at {clock_text(train.station_ms)}"
        yield f"party {routed.party} has too little time to change at {when}"
    if is_untimely and not delayed:
        yield f"party {routed.party} is given a train that does not suit its time at the hub"


def _runs(evidence: Evidence, routed: Routed, train: Train) -> bool:
    """Whether the trip calls at the station at that time, and at the hub in good time."""
    timetable = evidence.transit.timetable
    midnight_s = evidence.midnight_unix_s
    today = datetime.fromtimestamp(midnight_s + train.station_ms // 1000, timetable.zone).date()
    sign, at_station, at_hub = (
        (1, "leave_s", "arrive_s") if routed.direction == "to_hub" else (-1, "arrive_s", "leave_s")
    )
    longest_s = sign * (train.hub_ms - train.station_ms) // 1000
    for number in (n for n, trip in enumerate(timetable.trips) if trip.id == train.trip_id):
        calls = timetable.calls_of(number)
        service = timetable.services[timetable.trips[number].service]
        station_s = calls[at_station][calls["stop"] == timetable.stop_index.get(train.station)]
        hub_s = calls[at_hub][calls["stop"] == timetable.stop_index.get(train.hub_stop)]
        for day in filter(service.runs_on, (today + timedelta(k) for k in (-2, -1, 0, 1))):
            for shift_s in timetable.start_shift_s[timetable.start_trip == number].tolist():
                zero_s = service.origin_s(day) + shift_s - midnight_s
                ride_s = sign * (hub_s + zero_s - train.station_ms // 1000)
                in_time = (ride_s >= 0) & (ride_s <= longest_s)
                if train.station_ms // 1000 - zero_s in station_s and np.any(in_time):
                    return True
    return False
