"""Checks on what was promised to drivers."""

from collections.abc import Iterator

from odt_stream.evaluation.audit.delay_allowance import Allowance, allowances
from odt_stream.evaluation.audit.motion import timeline
from odt_stream.evaluation.audit.outages import NO_GROUND, Outages
from odt_stream.evaluation.audit.rosters import check_roster, depot_at_close
from odt_stream.evaluation.audit.traffic_delay import Span, update_delays, was_cut_off
from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.model.units import NEVER, seconds_text

_SET_OFF_MS = 60_000
"""How long a vehicle may take to hear that the run has closed, since that message can be lost."""


def check_shifts(evidence: Evidence, outages: Outages) -> Iterator[str]:
    overruns: list[tuple[Span, int]] = []
    for name, vehicle in evidence.fleet.items():
        spans, depot = timeline(evidence, name), vehicle.end
        if vehicle.shifts:
            depot = depot_at_close(evidence, vehicle)
            yield from check_roster(evidence, outages, vehicle)
        start_ms = spans[0][0] if spans else NEVER
        if name in evidence.instrumented:  # Before its first stop, its driver's time is their own.
            stops = evidence.stops[name]
            due_ms = (s.at_ms + outages.by_ms(name, "early", s.request, s.at_ms) for s in stops)
            start_ms = min(due_ms, default=NEVER)
        if (early_ms := (vehicle.shift_start_ms or -NEVER) - start_ms) > 0:
            yield from _check_start(evidence, outages, name, start_ms, early_ms)
        if spans and (over_ms := spans[-1][1] - (vehicle.shift_end_ms or NEVER)) > 0:
            overruns.append((Span(name, _first_ms(evidence, outages, name), spans[-1][1]), over_ms))
        _, free_ms, _, last = spans[-1] if spans else (0, evidence.start_ms, "", vehicle.start)
        if evidence.closed and depot not in (None, last):
            yield from _check_depot(evidence, outages, name, last, depot or last, free_ms)
    allowed = allowances(evidence, outages, [span for span, _ in overruns])
    for (span, over_ms), allowance in zip(overruns, allowed, strict=True):
        problem = f"{span.vehicle} works until {evidence.days.text(span.until_ms)}, after its shift"
        yield from allowance.findings(f"{problem} by {seconds_text(over_ms)} s", over_ms)


def _check_start(
    evidence: Evidence, outages: Outages, name: str, start_ms: int, early_ms: int
) -> Iterator[str]:
    """A driver whose host is down makes up for a traffic update by setting off sooner."""
    down_ms = next((a for a, b in outages.down(name) if a <= start_ms <= b), NEVER)
    (delays,) = update_delays(evidence, outages, [Span(name, down_ms, start_ms)])
    allowance = Allowance(sum(delay.by_ms for delay in delays))
    yield from allowance.findings(
        f"{name} starts at {evidence.days.text(start_ms)}, before its shift", early_ms
    )


def _first_ms(evidence: Evidence, outages: Outages, name: str) -> int:
    """When the vehicle joined the run, as far as the journal tells."""
    starts_ms = outages.starts_ms[name]
    return min([*starts_ms, *evidence.claimed_ms[name].values()]) if starts_ms else -NEVER


def _check_depot(
    evidence: Evidence, outages: Outages, name: str, last: str, depot: str, free_ms: int
) -> Iterator[str]:
    """A vehicle that is away is excused if its node was lost for good before it could be back."""
    if was_cut_off(evidence, [last, depot], NEVER, NEVER):
        return
    problem = f"{name} ends at node {last}, and not at its depot {depot}"
    if name in evidence.instrumented:
        yield Unchecked(f"{name} is a real vehicle, whose drive to its depot is not journalled")
    elif not outages.are_known(name, evidence.closed_ms):
        yield Unchecked(f"{problem}, {NO_GROUND}")
    elif (lost_ms := outages.lost_ms(name)) == NEVER:
        yield problem
    else:
        _, heard_ms = outages.unheard([outages.host(name), *evidence.sources], evidence.closed_ms)
        leave_ms, index = max(heard_ms, free_ms) + _SET_OFF_MS, evidence.streets.index
        way = evidence.router.direct(index.get(last, 0), index.get(depot, 0), leave_ms)
        (allowance,) = allowances(evidence, outages, [Span(name, evidence.start_ms, lost_ms)])
        if lost_ms > leave_ms + (way[0] if way else 0) + allowance.ms:
            yield problem
