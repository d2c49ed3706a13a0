"""What `odt carpool` prints for people."""

from odt_stream.journeys.local_time import hh_mm
from odt_stream.services.carpool.planner import CarpoolPlanner
from odt_stream.services.carpool.pooling import Pool
from odt_stream.services.carpool.search.meeting import Outcome, duration_text
from odt_stream.services.carpool.trips import Carpool
from odt_stream.services.planner.printing import timed_directions
from odt_stream.terminal.output import printable, show_columns, show_table

_WHO = ("Rider", "Driver", "Both", "Driver", "Rider")


def show_outcome(outcome: Outcome, matcher: CarpoolPlanner) -> None:
    carpool, driver_ms, rider_ms = outcome
    print(f"{outcome.verdict}\n")
    alone = driver_ms, rider_ms, None if rider_ms is None else driver_ms + rider_ms
    rows = [["Minutes", "Driver", "Rider", "Both"], ["Alone", *map(_minutes, alone)]]
    if carpool is None or carpool.pickup == carpool.dropoff:
        show_columns(rows)
        return
    shared = carpool.driver_ms, carpool.rider_ms, carpool.cost_ms
    show_columns([*rows, ["Sharing", *map(_minutes, shared)]])
    print()
    show_table(_steps(carpool, matcher))


def _steps(carpool: Carpool, matcher: CarpoolPlanner) -> list[tuple[str, str]]:
    car, zone, paths = matcher.meeting_points.car, matcher.zone, carpool.paths

    def meeting_point(name: str, node: int, at_ms: int) -> tuple[str, str]:
        where = "".join(f" ({lat:.5f},{lon:.5f})" for lat, lon in car.on_globe([node]))
        return name, f"{hh_mm(at_ms, zone):<11}  at node {car.ids[node]}{where}"

    steps = [
        [(who, timed_directions(leg, zone)) for leg, _ in path.stretches]
        for who, path in zip(_WHO, paths, strict=True)
    ]
    label, pickup = meeting_point("Pickup", carpool.pickup, paths.shared.leave_ms)
    if early_ms := paths.driver_to_pickup.arrive_ms - paths.rider_to_pickup.arrive_ms:
        who = "rider" if early_ms > 0 else "driver"
        pickup += f", where the {who} waits {duration_text(abs(early_ms))}"
    dropoff = meeting_point("Drop-off", carpool.dropoff, paths.shared.arrive_ms)
    return [*steps[0], *steps[1], (label, pickup), *steps[2], dropoff, *steps[3], *steps[4]]


def show_pool(pool: Pool, matcher: CarpoolPlanner) -> None:
    ids, zone = matcher.meeting_points.car.ids, matcher.zone
    rows = [["Offer", "Request", "Pickup", "At", "Drop-off", "At", "Detour min", "Saving min"]]
    for names, outcome in pool.matches.items():
        if carpool := outcome.carpool:
            pickup = ids[carpool.pickup], hh_mm(carpool.paths.shared.leave_ms, zone)
            dropoff = ids[carpool.dropoff], hh_mm(carpool.paths.shared.arrive_ms, zone)
            minutes = _minutes(outcome.detour_ms), _minutes(outcome.saving_ms)
            rows.append([*names, *pickup, *dropoff, *minutes])
    if pool.matches:
        show_columns(rows)
    else:
        print("Nobody is matched.")
    for kind, left in (("Offer", pool.unmatched_offers), ("Request", pool.unmatched_requests)):
        for name, reason in left.items():
            print(printable(f"{kind} {name}: {reason}"))


def _minutes(time_ms: int | None) -> str:
    return "-" if time_ms is None else f"{time_ms / 60_000:.1f}"
