"""Transfer rules, built into the graph so that no search has to know about them.

A *transfer node* is a stop, together with a route or a trip if some rule names that there. Node `s`
is stop `s` for every other vehicle.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from odt_stream.model.kernel import Flags, Floats, Ints
from odt_stream.network.geometry.great_circle import apart_m, in_space
from odt_stream.network.ragged import spread
from odt_stream.network.transit.timetable import ANY, Timetable, TransferRule


class Changes(NamedTuple):
    """The ways from one vehicle to another."""

    from_node: Ints
    to_node: Ints
    length_m: Floats
    time_ms: Ints
    preferred: Flags


class TransferNodes:
    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        self._rules = _rules_by_stops(timetable)
        self._nodes = [(stop, ANY, ANY) for stop in range(len(timetable.stops))]
        self.of_call: Ints = timetable.calls["stop"].astype(np.int64)
        self._add_named_nodes()
        self.stop: Ints = np.array([node[0] for node in self._nodes], np.int64)
        self.points = in_space([s.lat for s in timetable.stops], [s.lon for s in timetable.stops])
        """Where each stop is."""
        self._by_stop = np.argsort(self.stop, kind="stable")
        self._first = np.searchsorted(self.stop[self._by_stop], np.arange(len(self.points) + 1))

    def __len__(self) -> int:
        return len(self._nodes)

    def at(self, stops: Ints) -> tuple[Ints, Ints]:
        """The nodes of these stops, and for each the position of its stop among them."""
        found, owner = spread(self._first[stops], self._first[stops + 1])
        return self._by_stop[found], owner

    def changes(self, walks: tuple[Ints, Ints, Floats], speed_mps: float, least_ms: int) -> Changes:
        """`walks` are the pairs of stops within walking distance, and how far apart they are.

        However far it is, one may also change within a station and wherever a rule says how.
        """
        in_stations = self._within_stations()
        given = np.array([*self._rules, *in_stations], np.int64).reshape(-1, 2).T
        tail, head = np.concatenate([walks[0], given[0]]), np.concatenate([walks[1], given[1]])
        length_m = np.concatenate([walks[2], apart_m(*self.points[given])])
        is_walk = np.arange(len(tail)) < len(walks[0])
        stops = len(self.points)
        pair, kept = np.unique(tail * stops + head, return_index=True)
        in_reach = is_walk[kept] | np.isin(pair, [a * stops + b for a, b in in_stations])

        from_node, row = self.at(tail[kept])
        to_node, again = self.at(head[kept][row])
        from_node, row = from_node[again], row[again]
        length_m, allowed = length_m[kept][row], in_reach[row]
        time_ms = np.maximum(np.ceil(length_m / speed_mps).astype(np.int64) * 1000, least_ms)
        preferred = np.zeros(len(row), bool)
        for k in np.flatnonzero(np.isin(pair[row], [a * stops + b for a, b in self._rules])):
            if rule := self._rule(from_node[k], to_node[k]):
                allowed[k], preferred[k] = not rule.forbidden, rule.preferred
                if rule.time_s is not None:
                    time_ms[k] = rule.time_s * 1000
        return Changes._make(a[allowed] for a in (from_node, to_node, length_m, time_ms, preferred))

    def _within_stations(self) -> list[tuple[int, int]]:
        timetable = self._timetable
        return [
            (number, other)
            for number, stop in enumerate(timetable.stops)
            for other in ([number] if stop.station is None else timetable.platforms(stop.station))
        ]

    def _rule(self, from_node: int, to_node: int) -> TransferRule | None:
        from_stop, from_route, from_trip = self._nodes[from_node]
        to_stop, to_route, to_trip = self._nodes[to_node]
        for rule in self._rules[from_stop, to_stop]:
            if (
                rule.from_route in (ANY, from_route)
                and rule.to_route in (ANY, to_route)
                and rule.from_trip in (ANY, from_trip)
                and rule.to_trip in (ANY, to_trip)
            ):
                return rule
        return None

    def _add_named_nodes(self) -> None:
        named = set()
        for (from_stop, to_stop), rules in self._rules.items():
            named |= {(from_stop, rule.from_route, rule.from_trip) for rule in rules}
            named |= {(to_stop, rule.to_route, rule.to_trip) for rule in rules}
        by_trip = {(stop, trip) for stop, _, trip in named if trip != ANY}
        by_route = {(stop, route) for stop, route, _ in named if route != ANY}
        calls = np.flatnonzero(np.isin(self.of_call, [stop for stop, _ in by_trip | by_route]))
        trips = np.searchsorted(self._timetable.first_call, calls, "right") - 1
        numbers: dict[tuple[int, int, int], int] = {}
        for call, trip in zip(calls.tolist(), trips.tolist(), strict=True):
            stop, route = int(self.of_call[call]), self._timetable.trips[trip].route
            if (stop, trip) in by_trip or (stop, route) in by_route:
                node = (stop, route, trip if (stop, trip) in by_trip else ANY)
                self.of_call[call] = numbers.setdefault(node, len(self._nodes) + len(numbers))
        self._nodes += numbers


def _rules_by_stops(timetable: Timetable) -> dict[tuple[int, int], list[TransferRule]]:
    """The most specific first: trips before routes, and stops before their stations."""

    def vagueness(rule: TransferRule) -> tuple[int, int, int]:
        sides = [(rule.from_trip, rule.from_route), (rule.to_trip, rule.to_route)]
        return (
            sum(trip == ANY for trip, _ in sides),
            sum(trip == route == ANY for trip, route in sides),
            len(timetable.platforms(rule.from_stop)) + len(timetable.platforms(rule.to_stop)),
        )

    rules = defaultdict(list)
    for rule in sorted(timetable.rules, key=vagueness):
        for from_stop in timetable.platforms(rule.from_stop):
            for to_stop in timetable.platforms(rule.to_stop):
                rules[from_stop, to_stop].append(rule)
    return dict(rules)
