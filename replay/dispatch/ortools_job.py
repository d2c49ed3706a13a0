"""Solves a day of bookings with OR-Tools' routing solver. `booked_ahead.py` runs this in an
environment of its own, and reads one line of JSON.

Arguments: the problem as `booked_ahead.py` writes it, and the seconds to search for.
"""

import json
import sys
from pathlib import Path

from ortools.constraint_solver import pywrapcp, routing_enums_pb2

UNSERVED_MS = 10**8
"""More than any ride can add, so that serving comes before driving less."""


def main() -> None:
    problem = json.loads(Path(sys.argv[1]).read_text())
    drive_ms, windows_ms = problem["drive_ms"], problem["windows_ms"]
    rides, vehicles = len(windows_ms) // 2, len(problem["capacities"])
    # Pickups and drop-offs alternate. Then come the vehicles' starts, and one end that is free.
    starts, end = [2 * rides + vehicle for vehicle in range(vehicles)], 2 * rides + vehicles
    drive_ms = [*([*row, 0] for row in drive_ms), [0] * (end + 1)]
    dwells_ms = problem["dwells_ms"] + [0] * (vehicles + 1)
    took_ms = [[dwell + ms for ms in row] for dwell, row in zip(dwells_ms, drive_ms, strict=True)]

    places = pywrapcp.RoutingIndexManager(end + 1, vehicles, starts, [end] * vehicles)
    model = pywrapcp.RoutingModel(places)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(drive_ms))
    last_ms = max(latest for _, latest in windows_ms) + max(dwells_ms)
    model.AddDimension(model.RegisterTransitMatrix(took_ms), last_ms, last_ms, False, "time")
    loads = model.RegisterUnaryTransitVector(problem["loads"] + [0] * (vehicles + 1))
    model.AddDimensionWithVehicleCapacity(loads, 0, problem["capacities"], True, "seats")
    time, solver = model.GetDimensionOrDie("time"), model.solver()
    for stop, window_ms in enumerate(windows_ms):
        time.CumulVar(places.NodeToIndex(stop)).SetRange(*window_ms)
        model.AddDisjunction([places.NodeToIndex(stop)], UNSERVED_MS)
    for ride in range(rides):
        pickup, dropoff = places.NodeToIndex(2 * ride), places.NodeToIndex(2 * ride + 1)
        model.AddPickupAndDelivery(pickup, dropoff)
        solver.Add(model.VehicleVar(pickup) == model.VehicleVar(dropoff))

    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = (
        routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    )
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.seconds = int(sys.argv[2])
    solution, routes = model.SolveWithParameters(search), []
    for vehicle in range(vehicles):
        at, route = solution.Value(model.NextVar(model.Start(vehicle))), []
        while not model.IsEnd(at):
            route.append(places.IndexToNode(at))
            at = solution.Value(model.NextVar(at))
        routes.append(route)
    print(json.dumps({"routes": routes}))


if __name__ == "__main__":
    main()
