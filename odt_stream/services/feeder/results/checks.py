"""Checks a feeder's rides against the timetable itself."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from odt_stream.evaluation.audit.delay_allowance import Allowance, allowances, ride_span
from odt_stream.evaluation.audit.outages import Outages
from odt_stream.evaluation.evidence import Evidence
from odt_stream.model.units import seconds_text, to_ms
from odt_stream.protocol.transit import TripTimes
from odt_stream.services.feeder.messages import Routed, Train
from odt_stream.services.feeder.settings import FeederSettings

_OFFER_MS = 60_000
"""How long before a party is first told its train that may have been chosen."""


def check_connections(evidence: Evidence) -> Iterator[str]:
    """Where a trip's delays are recorded, the times that a party was told stand for the feed's."""
    # Of the repeats of each number, the first stands.
    news = {
        said.number: (at_ms, said) for at_ms, said in evidence.entries(TripTimes)[::-1]
    }.values()
    late_trips = {run.trip_id for _, said in news for run in said.runs}
    told: dict[str, list[tuple[int, Routed]]] = defaultdict(list)
    for entry in sorted(evidence.entries(Routed), key=lambda entry: entry[1].number):
        told[entry[1].party].append(entry)
    short: list[tuple[Routed, Train, int]] = []
    for party, entries in told.items():
        first_ms, routed = entries[0][0], entries[-1][1]
        request, train = routed.request or "", routed.train
        if not (evidence.boardings.get(request) and evidence.alightings.get(request)):
            continue
        trains = {said.train for _, said in entries}
        has_changed = len(trains) > 1 or any(t and t.trip_id in late_trips for t in trains)
        is_touched = (has_changed and bool(news)) or any(
            first_ms - _OFFER_MS <= at_ms <= first_ms for at_ms, _ in news
        )
        if train is None:
            if not is_touched:
                yield f"party {party} is carried, but has no train"
            continue
        if train.trip_id not in late_trips and not _runs(evidence, routed, train):
            yield f"party {party} is given trip {train.trip_id}, which does not run so"
        if not (is_touched or _suits(evidence, routed, train)):
            yield f"party {party} is given a train that does not suit its time at the hub"
        buffer_ms = 0 if is_touched else to_ms(evidence.settings.of(FeederSettings).transfer_buffer)
        if (short_ms := buffer_ms - _spare_ms(evidence, routed, train)) > 0:
            short.append((routed, train, short_ms))
    yield from _check_changes(evidence, short)


def _check_changes(evidence: Evidence, short: list[tuple[Routed, Train, int]]) -> Iterator[str]:
    """Too little time to change is excused as far as that taxi's own delays explain it."""
    outages, requests = Outages(evidence), [routed.request or "" for routed, _, _ in short]
    spans = [ride_span(evidence, each, evidence.alightings[each][0].at_ms) for each in requests]
    allowed = allowances(evidence, outages, spans)
    for (routed, train, short_ms), span, allowance in zip(short, spans, allowed, strict=True):
        if routed.direction == "from_hub":
            early_ms = outages.by_ms(span.vehicle, "early", span.request)
            allowance = Allowance(early_ms, causes="its driver explains")
        when = f"{train.station} at {evidence.days.text(train.station_ms)}"
        problem = f"party {routed.party} has too little time to change at {when}"
        yield from allowance.findings(f"{problem}, by {seconds_text(short_ms)} s", short_ms)


def _spare_ms(evidence: Evidence, routed: Routed, train: Train) -> int:
    if routed.direction == "to_hub":
        return train.station_ms - evidence.alightings[routed.request or ""][0].at_ms
    return evidence.boardings[routed.request or ""][0].at_ms - train.station_ms


def _suits(evidence: Evidence, routed: Routed, train: Train) -> bool:
    asked = evidence.as_booked[routed.party]
    if routed.direction == "to_hub":
        return train.hub_ms <= (asked.latest_dropoff_ms or 0)
    return train.hub_ms >= asked.ready_ms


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
