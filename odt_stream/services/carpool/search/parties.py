"""Offers and requests, placed on the networks. Each can then be tried with many of the other."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Ints, Ints32
from odt_stream.model.units import NEVER, to_ms
from odt_stream.services.carpool.search import labels
from odt_stream.services.carpool.search.automaton import Automaton, automaton
from odt_stream.services.carpool.search.driving import CarNetwork
from odt_stream.services.carpool.search.lower_bounds import no_bounds
from odt_stream.services.carpool.search.meeting_points import Gazetteer
from odt_stream.services.carpool.search.riding import RiderNetwork
from odt_stream.services.carpool.trips import ANY_TRANSIT, Area, Nearby, Offer, Request


class Driver:
    def __init__(self, offer: Offer, driving: CarNetwork, places: Gazetteer) -> None:
        self.offer, self.driving = offer, driving
        self.origin = places.by_car(offer.origin, "driver's origin")
        self.destination = places.by_car(offer.destination, "driver's destination")

    @cached_property
    def alone_ms(self) -> int:
        time_ms = self.driving.direct_ms(self.origin, self.destination)
        if time_ms is None:
            raise InputError(
                f'No street leads from the driver\'s origin "{self.offer.origin}" '
                f'to the driver\'s destination "{self.offer.destination}".'
            )
        return time_ms

    @property
    def due_ms(self) -> int:
        if self.offer.max_detour_s is None:
            return NEVER
        return self.offer.at_ms + self.alone_ms + to_ms(self.offer.max_detour_s)


class Rider:
    def __init__(self, request: Request, riding: RiderNetwork, places: Gazetteer) -> None:
        self.request, self.riding, self._places = request, riding, places
        self.meeting_points = riding.meeting_points
        self.origin = places.on_foot(request.origin, "rider's origin")
        self.destination = places.on_foot(request.destination, "rider's destination")
        self.before = automaton(request.before, riding.vehicles)
        self.after = automaton(request.after, riding.vehicles)
        pickups = self._area(request.pickup_area, self.origin, "pickup area")
        dropoffs = self._area(request.dropoff_area, self.destination, "drop-off area")
        self.areas = np.array([pickups, dropoffs])

    @cached_property
    def left_ms(self) -> Ints32:
        """By place, a lower bound on the time to the destination. It is best within the area."""
        wanted = self.meeting_points.on_foot[self.areas[1]]
        return self.riding.without_waiting.times_from(self.destination, wanted)

    @cached_property
    def alone_ms(self) -> int | None:
        """With the vehicles that either pattern allows, or one pattern's and then the other's."""
        before, after = self.request.before, self.request.after
        rules = automaton(f"({before}) ({after})? | ({after})", self.riding.vehicles)
        found = self._search(labels.RIDER_FROM, (self.origin, self.request.at_ms, 0), rules)
        return None if found.last == labels.NONE else int(found.labels[found.last]["cost_ms"])

    def onwards(
        self, nodes: Ints32, at_ms: Ints, cost_ms: Ints32, below_ms: int, exact: bool
    ) -> labels.Found:
        """The last search alone, from foot nodes that each have their own time and cost."""
        return self._search(labels.RIDER_FROM, (nodes, at_ms, cost_ms), self.after, below_ms, exact)

    def reach_ms(self, limit_ms: int) -> Ints:
        """How long it takes to each car node, or NEVER beyond the limit."""
        return self._reach_ms(self.origin, self.before, limit_ms)

    def _reach_ms(self, start: int, rules: Automaton, limit_ms: int) -> Ints:
        found = self._search(labels.RIDER_TO, (start, self.request.at_ms, 0), rules, limit_ms + 1)
        reached = np.flatnonzero(found.met[labels.RIDER_TO])
        time_ms = np.full(len(self.meeting_points.marked), NEVER)
        time_ms[reached] = found.labels["cost_ms"][found.met[labels.RIDER_TO, reached]]
        return time_ms

    def _search(
        self,
        which: int,
        starts: tuple[ArrayLike, ArrayLike, ArrayLike],
        rules: Automaton,
        below_ms: int = NEVER,
        exact: bool = True,
    ) -> labels.Found:
        graph, points, bounds = self.riding.graph, self.meeting_points, no_bounds()
        idle = graph._replace(meeting_point=graph.meeting_point[:0])
        graphs = (graph, idle, idle, idle, idle)
        if which == labels.RIDER_FROM:
            graphs, bounds = graphs[::-1], bounds._replace(rider_left_ms=self.left_ms)
        areas = np.array([points.marked] * 2)
        problem = labels.Problem(
            graphs, areas, points.on_foot, self.destination, 0, NEVER, below_ms, exact
        )
        sources = np.column_stack(np.broadcast_arrays(which, *starts))
        return labels.search(problem, rules, rules, bounds, sources)

    def _area(self, area: Area, end: int, name: str) -> Flags:
        if area is None:
            return self.meeting_points.marked
        if isinstance(area, Nearby):
            start = self._places.on_foot(area.around, f"{name}'s centre") if area.around else end
            rules = automaton(ANY_TRANSIT, self.riding.vehicles)
            inside = self._reach_ms(start, rules, to_ms(60 * area.minutes)) < NEVER
        else:
            inside = self._places.within(area, name) & self.meeting_points.marked
        if not inside.any():
            raise InputError(f"The {name} has no node that is open both to cars and on foot.")
        return inside
