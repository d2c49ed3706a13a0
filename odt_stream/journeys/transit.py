"""The scheduled layer, with the latest predictions laid over it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from odt_stream.journeys.graph import chained
from odt_stream.journeys.journey import Leg, Ride
from odt_stream.journeys.local_time import local
from odt_stream.journeys.query import Traveller
from odt_stream.journeys.tariff import Fare
from odt_stream.model.kernel import Flags, Records
from odt_stream.network.places import Place
from odt_stream.network.transit.revision import Revision
from odt_stream.network.transit.runs import Run, Runs, in_order, joined

_HOUR_MS = 3_600_000


class Transit:
    """Never changes, so a search can go on while a newer bulletin makes another."""

    def __init__(self, runs: Runs, fare: Fare, revisions: Sequence[Revision] = ()) -> None:
        self.runs, self.fare, self.revisions = runs, fare, revisions
        self._prepared = lru_cache(32)(self._prepare)

    def describe(self, run: int) -> Run:
        if run >= 0:
            return self.runs.describe(run)
        return next(revision.added[run] for revision in self.revisions if run in revision.added)

    def leg(self, hops: Records, sites: Sequence[Place]) -> Leg:
        """A ride on consecutive hops of one run, at the full fare."""
        leave_ms, arrive_ms, run, _, _, position, length_m, leave_late_s, arrive_late_s, cost, _ = (
            zip(*hops.tolist(), strict=True)
        )
        trip_id, day, route, headsign, stops, _ = self.describe(run[0])
        first, last = position[0], position[-1] + 1
        ride = Ride(trip_id, day, route, headsign, first, last, leave_late_s[0], arrive_late_s[-1])
        places = [sites[stop] for stop in stops[first : last + 1].tolist()]
        fare = sum(cost) + round(100 * self.fare.base)
        return Leg("transit", places, leave_ms[0], arrive_ms[-1], sum(length_m), fare, ride=ride)

    def hops(self, from_ms: int, until_ms: int, traveller: Traveller) -> Records:
        """At least those of a span that the traveller can take, ready to be searched.

        Queries of the same hours share the array, so nobody may change it.
        """
        if "transit" not in traveller.modes:
            return joined([])
        hours = from_ms // _HOUR_MS, until_ms // _HOUR_MS + 1
        return self._prepared(*hours, traveller.wheelchair, traveller.avoided_routes)

    def _prepare(
        self, from_hour: int, until_hour: int, wheelchair: bool, avoided: frozenset[str]
    ) -> Records:
        from_ms, until_ms = from_hour * _HOUR_MS, until_hour * _HOUR_MS
        hops = self.runs.between(from_ms, until_ms)
        for revision in self.revisions:
            leave_ms = revision.hops["leave_ms"]
            revised = revision.hops.compress((leave_ms >= from_ms) & (leave_ms <= until_ms))
            hops = joined([hops.compress(~np.isin(hops["run"], revision.replaced)), revised])
        if self.revisions:
            hops = in_order(hops)
        if wheelchair or avoided:
            hops = hops.compress(self._suits(hops, wheelchair, avoided))
        self._price(hops, from_ms, until_ms)
        return chained(hops)

    def _suits(self, hops: Records, wheelchair: bool, avoided: frozenset[str]) -> Flags:
        runs, of_hop = np.unique(hops["run"], return_inverse=True)
        suits = [
            (run.step_free or not wheelchair) and avoided.isdisjoint((run.route.id, run.route.name))
            for run in map(self.describe, runs.tolist())
        ]
        return np.array(suits, bool)[of_hop]

    def _price(self, hops: Records, from_ms: int, until_ms: int) -> None:
        """Each hop costs its length at the rate that holds when it leaves."""
        zone = self.runs.timetable.zone
        cuts_ms = [from_ms, *self.fare.changes_ms(from_ms, until_ms, zone)]
        firsts = np.searchsorted(hops["leave_ms"], cuts_ms).tolist()
        for at_ms, low, high in zip(cuts_ms, firsts, [*firsts[1:], len(hops)], strict=True):
            per_km = self.fare.terms(local(at_ms, zone)).per_km
            hops["cost"][low:high] = np.rint(hops["length_m"][low:high] * per_km / 10)
