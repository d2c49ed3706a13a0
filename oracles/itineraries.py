"""The best itinerary by trying every sequence of rides, with no graph, filter or table."""

from typing import NamedTuple


class Ride(NamedTuple):
    """Stops are kilometres along a line, and times are minutes."""

    trip: str
    route: str
    stops: tuple[int, ...]
    leave: int
    arrive: int
    first_call: int


def rides_of(trips):
    """`trips` maps each name to its calls: a stop and a minute. The route drops the digits."""
    return [
        Ride(name, name.rstrip("0123456789"), stops[i : j + 1], times[i], times[j], i)
        for name, calls in trips.items()
        for stops, times in [tuple(zip(*calls, strict=True))]
        for i in range(len(calls))
        for j in range(i + 1, len(calls))
    ]


def itineraries(rides, origin, destination, window, weights, slots, reach_km, fare):
    """Each with its cost. A kilometre on foot takes 10 minutes, and a change at least 1."""

    def extend(taken, here, now, cost):
        walk = 10 * abs(here - destination)
        if taken and walk <= 10 * reach_km and now + walk <= window[1]:
            yield taken, cost + (weights.time + weights.comfort) * walk
        for ride in rides if len(taken) < slots else ():
            walk, gap = 10 * abs(here - ride.stops[0]), ride.leave - now
            if walk > 10 * reach_km or gap < max(walk, bool(taken)):
                continue
            if taken and taken[-1].route == ride.route:
                continue
            minutes = ride.arrive - ride.leave
            km = sum(abs(a - b) for a, b in zip(ride.stops, ride.stops[1:], strict=False))
            discomfort = walk + 0.3 * minutes + (5 + (gap - walk) / 2 if taken else 0)
            criteria = gap + minutes, fare, discomfort, km * 0.5
            more = sum(w * c for w, c in zip(weights, criteria, strict=True))
            yield from extend([*taken, ride], ride.stops[-1], ride.arrive, cost + more)

    return list(extend([], origin, window[0], 0))
