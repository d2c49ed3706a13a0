"""What `odt carpool` prints for people."""

from odt_stream.journeys.local_time import local
from odt_stream.network.geometry.great_circle import on_globe
from odt_stream.services.carpool.planner import CarpoolPlanner
from odt_stream.services.carpool.pooling import Pool
from odt_stream.services.carpool.search.meeting import Outcome, duration_text
from odt_stream.services.carpool.trips import Carpool
from odt_stream.services.planner.printing import directions
from odt_stream.terminal.output import printable, show_columns, show_table

_WHO = ("Rider", "Driver", "Both", "Driver", "Rider")


def show_outcome(outcome: Outcome, carpooler: CarpoolPlanner) -> None:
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
    show_table(_steps(carpool, carpooler))


def _steps(carpool: Carpool, carpooler: CarpoolPlanner) -> list[tuple[str, str]]:
    def kerb(name: str, node: int, at_ms: int) -> tuple[str, str]:
        car = carpooler.meeting_points.car
        where = "".join(f" ({lat:.5f},{lon:.5f})" for lat, lon in on_globe(car, [node]))
        return name, f"{_clock(at_ms, carpooler):<11}  at node {car.ids[node]}{where}"

    paths = carpool.paths
    steps = [
        [
            (
                who,
                f"{_clock(leg.leave_ms, carpooler)}-{_clock(leg.arrive_ms, carpooler)}  "
                + directions(leg),
            )
            for leg, _ in path.stretches
        ]
        for who, path in zip(_WHO, paths, strict=True)
    ]
    label, pickup = kerb("Pickup", carpool.pickup, paths.shared.leave_ms)
    if early_ms := paths.driver_to_pickup.arrive_ms - paths.rider_to_pickup.arrive_ms:
        who = "rider" if early_ms > 0 else "driver"
        pickup += f", where the {who} waits {duration_text(abs(early_ms))}"
    dropoff = kerb("Drop-off", carpool.dropoff, paths.shared.arrive_ms)
    return [*steps[0], *steps[1], (label, pickup), *steps[2], dropoff, *steps[3], *steps[4]]


def show_pool(pool: Pool, carpooler: CarpoolPlanner) -> None:
    ids = carpooler.meeting_points.car.ids
    rows = [["Offer", "Request", "Pickup", "At", "Drop-off", "At", "Detour min", "Saving min"]]
    for names, (carpool, driver_ms, rider_ms) in pool.matches.items():
        if carpool:
            leave_ms, arrive_ms, _ = carpool.paths.shared
            saving_ms = None if rider_ms is None else driver_ms + rider_ms - carpool.cost_ms
            rows.append(
                [
                    *names,
                    *(ids[carpool.pickup], _clock(leave_ms, carpooler)),
                    *(ids[carpool.dropoff], _clock(arrive_ms, carpooler)),
                    *(_minutes(carpool.driver_ms - driver_ms), _minutes(saving_ms)),
                ]
            )
    if pool.matches:
        show_columns(rows)
    else:
        print("Nobody is matched.")
    for kind, left in (("Offer", pool.unmatched_offers), ("Request", pool.unmatched_requests)):
        for name, reason in left.items():
            print(printable(f"{kind} {name}: {reason}"))


def _minutes(time_ms: int | None) -> str:
    return "-" if time_ms is None else f"{time_ms / 60_000:.1f}"


def _clock(time_ms: int, carpooler: CarpoolPlanner) -> str:
    return f"{local(time_ms, carpooler.zone):%H:%M}"
