"""Plain twins of the journey searches."""

import csv
import io
import math
import zipfile
from collections import defaultdict, deque


def front(outcomes):
    outcomes = set(outcomes)
    return sorted(
        mine
        for mine in outcomes
        if not any(other != mine and all(map(int.__le__, other, mine)) for other in outcomes)
    )


def enumerate_graph(graph, at_ms, until_ms, max_legs):
    """The arrival, cost and legs of every way through a graph, with no dominance on the way."""
    runs, links = defaultdict(list), defaultdict(list)
    for hop in graph.hops[
        ["run", "position", "leave_ms", "arrive_ms", "tail", "head", "cost"]
    ].tolist():
        runs[hop[0]].append(hop[1:])
    for layer in graph.layers:
        for link in layer.links[
            ["tail", "head", "from_ms", "until_ms", "time_ms", "cost", "mode"]
        ].tolist():
            links[link[0]].append(link[1:])
    seen = set()

    def visit(vertex, now_ms, cost, legs):
        if now_ms > until_ms or legs > max_legs or (vertex, now_ms, cost, legs) in seen:
            return
        seen.add((vertex, now_ms, cost, legs))
        for head, from_ms, last_ms, time_ms, price, mode in links[vertex]:
            if now_ms <= last_ms:
                visit(head, max(now_ms, from_ms) + time_ms, cost + price, legs + (mode != 0))
        for hops in map(sorted, runs.values()):
            for k, (_, leave_ms, _, tail, _, _) in enumerate(hops):
                fare = graph.boarding_cost
                for _, _, arrive_ms, _, head, price in (
                    hops[k:] if tail == vertex and leave_ms >= now_ms else ()
                ):
                    fare += price
                    if head >= 0:
                        visit(head, arrive_ms, cost + fare, legs + 1)

    visit(graph.start, at_ms, 0, 0)
    return [state[1:] for state in seen if state[0] == graph.end]


def enumerate_timetable(trips, walk_s, change_s, fare, origin, destination, at_s, max_legs):
    """The departure, arrival, cost and legs of every journey, straight from lists of calls.

    A call is a stop and a time. `walk_s` takes two stops, `change_s` also the two trips, and both
    give None for what cannot be done. `fare` takes two calls.
    """
    found = set()

    def ride_on(stop, now_s, trip, left_s, cost, legs):
        if (last_s := walk_s(stop, destination)) is not None and trip:
            found.add((left_s, now_s + last_s, cost, legs))
        for name, calls in trips.items() if legs < max_legs else ():
            for k, (here, leave_s) in enumerate(calls):
                need_s = change_s(stop, here, trip, name) if trip else walk_s(stop, here)
                if need_s is None or now_s + need_s > leave_s:
                    continue
                paid = cost
                for before, call in zip(calls[k:], calls[k + 1 :], strict=False):
                    paid += fare(before, call)
                    ride_on(*call, name, left_s if trip else leave_s - need_s, paid, legs + 1)

    ride_on(origin, at_s, None, None, 0, 0)
    return found


def enumerate_arcs(arcs, vertex, step, steps, target):
    """The arrival, cost and legs of every path of a stepped network."""
    if vertex == target:
        return {(step, 0, 0)}
    return {
        (arrive, cost + rest_cost, legs + rest_legs)
        for tail, head, first, last, taken, cost, legs in arcs
        if tail == vertex and first <= step <= last and step + taken < steps
        for arrive, rest_cost, rest_legs in enumerate_arcs(arcs, head, step + taken, steps, target)
    }


def plain_dmlc(problem):
    """Algorithm 1 of Yfantis et al.: label correcting, with a double-ended queue of vertices.

    Returns the arrival, cost and legs in each vertex's bag at each step.
    """
    into = defaultdict(list)
    for arc in problem.arcs.tolist():
        if arc[0] != problem.target:
            into[arc[1]].append(arc)
    bags, to_extend = defaultdict(set), defaultdict(dict)
    for step in range(problem.steps):
        bags[problem.target, step].add((step, 0, 0))
        to_extend[problem.target][step] = {(step, 0, 0)}
    queue, queued, seen = deque([problem.target]), {problem.target}, {problem.target}
    while queue:
        head = queue.popleft()
        queued.remove(head)
        fresh = to_extend.pop(head)
        for tail, _, first, last, taken, arc_cost, arc_legs in into[head]:
            for step in range(first, min(last + 1, problem.steps - taken)):
                for arrive, cost, legs in fresh.get(step + taken, ()):
                    cost, legs, bag = cost + arc_cost, legs + arc_legs, bags[tail, step]
                    if legs > problem.max_legs or any(
                        a <= arrive and c <= cost and n <= legs for a, c, n in bag
                    ):
                        continue
                    beaten = {
                        (a, c, n) for a, c, n in bag if arrive <= a and cost <= c and legs <= n
                    }
                    for labels in (bag, to_extend[tail].setdefault(step, set())):
                        labels -= beaten
                        labels.add((arrive, cost, legs))
                    if tail not in queued:
                        (queue.appendleft if tail in seen else queue.append)(tail)
                        queued.add(tail)
                        seen.add(tail)
    return bags


def plain_connections(path, day):
    """A service day of a zip, read with nothing of ours: departure, arrival, trip and stops."""

    def rows(name):
        with zipfile.ZipFile(path) as archive:
            return list(csv.DictReader(io.StringIO(archive.read(name).decode("utf-8-sig"))))

    def seconds(text):
        return sum(
            int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=True)
        )

    stamp, weekday = f"{day:%Y%m%d}", f"{day:%A}".lower()
    services = {
        row["service_id"]
        for row in rows("calendar.txt")
        if row[weekday] == "1" and row["start_date"] <= stamp <= row["end_date"]
    }
    for row in rows("calendar_dates.txt"):
        if row["date"] == stamp:
            (services.add if row["exception_type"] == "1" else services.discard)(row["service_id"])
    calls = {row["trip_id"]: [] for row in rows("trips.txt") if row["service_id"] in services}
    for row in rows("stop_times.txt"):
        calls.get(row["trip_id"], []).append(row)
    connections = []
    for trip, listed in calls.items():
        listed.sort(key=lambda row: int(row["stop_sequence"]))
        for a, b in zip(listed, listed[1:], strict=False):  # noqa: RUF007
            tail = a["stop_id"] if a.get("pickup_type") != "1" else None
            head = b["stop_id"] if b.get("drop_off_type") != "1" else None
            connections.append(
                (seconds(a["departure_time"]), seconds(b["arrival_time"]), trip, tail, head)
            )
    return sorted(connections, key=lambda connection: connection[:2])


def plain_scan(connections, origin, at_s, change_s):
    """The earliest arrival at each stop, with no walking. `change_s` must be more than 0."""
    arrive_s, ready_s, boarded = defaultdict(lambda: math.inf), {origin: at_s}, set()
    for leave_s, reach_s, trip, tail, head in connections:
        if trip in boarded or ready_s.get(tail, math.inf) <= leave_s:
            boarded.add(trip)
            if head and reach_s < arrive_s[head]:
                arrive_s[head] = reach_s
                ready_s[head] = min(ready_s.get(head, math.inf), reach_s + change_s)
    return arrive_s
