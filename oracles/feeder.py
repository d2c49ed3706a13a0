"""A taxi's pool by the paper's MILP, and by trying every order. Both give the trips' ranks."""

from itertools import permutations

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array


def pool_by_milp(view, max_pickups, size):
    """The paper's (1) to (13), solved again with each set of parties cut off once it is found.

    Its deadlines, which the paper has for a whole wave, are each party's own.
    """
    n, m = view.to_station_ms.shape
    if not (n and m) or view.closes_ms.max() < view.doors["start_ms"].min():
        return []
    doors, zero_ms = view.doors, view.doors["start_ms"].min()
    parties, stations, origin = range(n), range(n, n + m), n + m
    time_ms = {(origin, j): doors["first_ms"][j] for j in parties}
    time_ms |= {(i, j): view.between_ms[i, j] for i in parties for j in parties if i != j}
    time_ms |= {(i, s): view.to_station_ms[i, s - n] for i in parties for s in stations}
    z = {arc: column for column, arc in enumerate(time_ms)}
    t = {node: len(z) + node for node in range(origin + 1)}
    into = {j: [z[i, j] for i in (*parties, origin) if (i, j) in z] for j in range(origin)}
    closes_s = np.maximum((view.closes_ms - zero_ms) / 1000, -1)
    horizon_s = max(closes_s.max(), 0)
    people = doors["seats"] + doors["wheelchairs"]
    rows = []

    def visits(nodes, weights=None):
        return [(c, 1 if weights is None else weights[j]) for j in nodes for c in into[j]]

    rows.append(([(z[origin, j], 1) for j in parties], 1, 1))  # 2; 3 and 5 have no variables
    rows.append((visits(stations), 1, 1))  # 4
    for (i, j), ms in time_ms.items():  # 6
        takes_s = (ms + view.boarding_ms * (i != origin)) / 1000
        rows.append(([(t[j], 1), (t[i], -1), (z[i, j], -horizon_s - takes_s)], -horizon_s, np.inf))
    for j in parties:
        for s in stations:  # 7
            if closes_s[j, s - n] < 0:
                rows.append((visits([j, s]), 0, 1))
            elif closes_s[j, s - n] < closes_s[:, s - n].max():
                slack = {j: horizon_s - closes_s[j, s - n]}
                rows.append(([(t[s], 1), *visits([j], slack)], 0, horizon_s))
        onward = [(z[j, k], -1) for k in range(origin) if (j, k) in z]
        rows.append((visits([j]) + onward, 0, 0))  # 8
        rows.append((visits([j]), 0, 1))  # 9
        for node, field in ((origin, "start_ms"), (j, "from_ms")):
            if (wait_s := (doors[field][j] - zero_ms) / 1000) > 0:
                rows.append(([(t[node], 1), *visits([j], {j: -wait_s})], 0, np.inf))
    last_s = dict(zip(stations, -closes_s.max(axis=0), strict=True))
    rows += [([(t[s], 1), *visits([s], last_s)], -np.inf, 0) for s in stations]  # 7
    rows.append((visits(parties), 0, max_pickups))  # 10
    rows.append((visits(parties, doors["seats"]), 0, view.seats))  # 11
    rows.append((visits(parties, doors["wheelchairs"]), 0, view.wheelchairs))

    driving_ms = np.array(
        [ms + (view.extra_ms[j - n] if j >= n else 0) for (_, j), ms in time_ms.items()]
    )
    reward_s = horizon_s + view.extra_ms.max() / 1000 + 1
    costs = np.append(driving_ms / 1000, np.zeros(len(t)))  # 1
    for column, weight in visits(parties, people):
        costs[column] -= reward_s * weight
    is_arc = np.arange(len(costs)) < len(z)  # 12 and 13
    pool = []
    while len(pool) < size:
        cells = [(r, c, value) for r, (terms, _, _) in enumerate(rows) for c, value in terms]
        row, column, value = zip(*cells, strict=True)
        matrix = coo_array((value, (row, column)), (len(rows), len(costs)))
        found = milp(
            costs,
            integrality=is_arc,
            bounds=(0, np.where(is_arc, 1, horizon_s)),
            constraints=LinearConstraint(matrix, [r[1] for r in rows], [r[2] for r in rows]),
            options={"mip_rel_gap": 0},
        )
        if found.x is None:
            break
        used = found.x[: len(z)] > 0.5
        taken = [j for j in parties if used[into[j]].any()]
        pool.append((frozenset(taken), int(people[taken].sum()), int(driving_ms[used].sum())))
        signs = {j: 1 if j in taken else -1 for j in parties}
        rows.append((visits(parties, signs), -np.inf, len(taken) - 1))
    return pool


def pool_by_trying(view, max_pickups):
    """Every set of parties that can share a trip, best first."""
    doors, best = view.doors, {}
    for size in range(1, max_pickups + 1):
        for order in map(list, permutations(range(len(doors)), size)):
            own = doors[order]
            if own["seats"].sum() > view.seats or own["wheelchairs"].sum() > view.wheelchairs:
                continue
            for station, extra_ms in enumerate(view.extra_ms):
                last_ms = view.to_station_ms[order[-1], station]
                legs_ms = [own["first_ms"][0], *view.between_ms[order[:-1], order[1:]], last_ms]
                at_ms = np.cumsum(legs_ms) + view.boarding_ms * np.arange(size + 1)
                door_ms, end_ms = at_ms[:-1], at_ms[-1]
                opens, closes = view.opens_ms[order, station], view.closes_ms[order, station]
                earliest_ms = max(*own["start_ms"], *(own["from_ms"] - door_ms), *(opens - end_ms))
                latest_ms = min(*(own["until_ms"] - door_ms), *(closes - end_ms))
                if earliest_ms <= latest_ms and (end_ms - door_ms <= own["max_ride_ms"]).all():
                    people = int(own["seats"].sum() + own["wheelchairs"].sum())
                    trip = frozenset(order), people, int(sum(legs_ms) + extra_ms)
                    best[trip[0]] = min(best.get(trip[0], trip), trip, key=lambda each: each[2])
    return sorted(best.values(), key=lambda trip: (-trip[1], trip[2]))


def described(view, trips):
    """The kernel's rows in the oracles' terms, with the driving added up afresh."""
    pool = []
    for _, station, _, _, *order in trips.tolist():
        order = [party for party in order if party >= 0]
        own = view.doors[order]
        driving_ms = own["first_ms"][0] + view.between_ms[order[:-1], order[1:]].sum()
        driving_ms += view.to_station_ms[order[-1], station] + view.extra_ms[station]
        pool.append(
            (frozenset(order), int((own["seats"] + own["wheelchairs"]).sum()), int(driving_ms))
        )
    return pool
