"""Runs a job with RidePy's compiled insertion dispatcher. `speed.py` runs this in RidePy's own
environment, and reads one line of JSON.

Arguments: network folder, demand.csv, fleet.csv, maximum wait, maximum delay, events file.
"""

import csv
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from ridepy.data_structures_cython import TransportationRequest
from ridepy.fleet_state import SlowSimpleFleetState
from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
from ridepy.util.spaces_cython import Graph
from ridepy.vehicle_state_cython import VehicleState


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def main() -> None:
    network, demand, fleet = map(Path, sys.argv[1:4])
    max_wait_s, max_delay_s = map(float, sys.argv[4:6])
    nodes = {row["id"]: number for number, row in enumerate(rows(network / "nodes.csv"))}
    # Its graph is undirected, so each street is given once.
    streets = {
        (nodes[row["from"]], nodes[row["to"]]): float(row["travel_time_s"])
        for row in rows(network / "edges.csv")
        if nodes[row["from"]] < nodes[row["to"]]
    }
    space = Graph(list(nodes.values()), list(streets), list(streets.values()))
    vehicles, bookings = rows(fleet), rows(demand)
    state = SlowSimpleFleetState(
        initial_locations={number: nodes[row["start"]] for number, row in enumerate(vehicles)},
        vehicle_state_class=VehicleState,
        space=space,
        dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(space.loc_type),
        seat_capacities={number: int(row["capacity"]) for number, row in enumerate(vehicles)},
    )
    # It finds shortest paths on first use and keeps them. Finding all here counts that as start-up.
    for node in nodes.values():
        space.t(node, (node + 1) % len(nodes))

    def requests() -> Iterator[TransportationRequest]:
        for number, row in enumerate(bookings):
            at_s, origin, destination = float(row["time"]), row["origin"], row["destination"]
            ends = nodes[origin], nodes[destination]
            due_s = at_s + space.t(*ends) + max_delay_s
            yield TransportationRequest(number, at_s, *ends, at_s, at_s + max_wait_s, at_s, due_s)

    startup_s, served = time.process_time(), 0
    with Path(sys.argv[6]).open("w") as journal:
        for event in state.simulate(requests()):
            journal.write(json.dumps(event) + "\n")
            served += event["event_type"] == "DeliveryEvent"
    run_s = time.process_time() - startup_s
    print(
        json.dumps(
            {"requests": len(bookings), "served": served, "startup_s": startup_s, "run_s": run_s}
        )
    )


if __name__ == "__main__":
    main()
