"""The trains that run to the hub without a change, and the stations at which they can be caught.

The way back from the hub is the way to it on the mirrored network, where time runs backwards. So
this package is worded for the way there, and its times are *search times*: those of the run on the
way to the hub, and their negatives on the way back.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.journeys.graph import Graph, Layer, mirrored_hops
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Traveller
from odt_stream.model.kernel import Flags, Ints, Records
from odt_stream.model.units import NEVER

HORIZON_MS = 4 * 3_600_000
"""How long before a party's wanted arrival its journey may begin."""
HOUR_MS = 3_600_000
_CHANGE_WALK_M = 1000

Key = tuple[int, int, bool]
"""Of a `Timeslice`: its hour, its sign, and whether it is for wheelchairs."""
TRAIN = np.dtype(
    [
        ("leave_ms", "i8"),  # from the station, or -NEVER if there is no train
        ("hub_ms", "i8"),  # at the hub, with the walk from the last stop
        ("run", "i8"),
        ("station", "i8"),
        ("hub_stop", "i8"),
    ]
)


class Terminus(NamedTuple):
    """The hub as the timetable sees it."""

    walk_ms: Ints
    """From each stop, or NEVER."""
    stops: Flags
    """Those that are the hub's own."""
    lines: frozenset[str]


class Timeslice:
    """The network in one direction, for the parties that are due in one hour of search time."""

    def __init__(self, planner: Planner, terminus: Terminus, midnight_ms: int, key: Key) -> None:
        hour, sign, wheelchair = key
        network, transit = planner.network, planner.now.transit
        traveller = Traveller(max_walk_m=_CHANGE_WALK_M, wheelchair=wheelchair)
        span_ms = sorted(sign * ms for ms in (hour * HOUR_MS - HORIZON_MS, (hour + 1) * HOUR_MS))
        hops = transit.hops(midnight_ms + span_ms[0], midnight_ms + span_ms[1], traveller).copy()
        hops["leave_ms"] -= midnight_ms
        hops["arrive_ms"] -= midnight_ms
        self._layout = layout = network.layout
        self._hops = (hops, mirrored_hops(hops)[0])[::sign]
        self._changes = network.footpaths.changes(traveller)[::sign]
        self._no_links = Layer.build(layout.vertices, [])
        usable = network.footpaths.usable_nodes(wheelchair)
        nodes = np.flatnonzero(usable)
        self.stop: Ints = network.runs.transfer_nodes.stop[nodes]
        """The stop of each transfer node that can be used."""
        self.boarding, self.alighting = (nodes, nodes + layout.alight)[::sign]
        """The two vertices of each."""
        self.start, self.end = layout.start, layout.end
        self._stops = len(planner.timetable.stops)
        stop_at = np.full(layout.vertices, -1)  # The last vertex stands in for a SHUT end of a hop.
        stop_at[self.boarding] = stop_at[self.alighting] = self.stop
        self._trains = _direct_trains(planner, self._hops[0], stop_at, terminus)

    def graph(self, own_links: list[Records], *, backwards: bool) -> Graph:
        own = Layer.build(self._layout.vertices, own_links)
        layers = self._changes[backwards], self._no_links, own.mirrored() if backwards else own
        ends = (self.end, self.start) if backwards else (self.start, self.end)
        return Graph(self._hops[backwards], layers, *ends, 0)

    def last_trains(self, due_ms: int) -> Records:
        """For each stop, the last train from there that is at the hub by a time."""
        usable = self._trains[self._trains["hub_ms"] <= due_ms]
        stations, first = np.unique(usable["station"], return_index=True)
        last = np.zeros(self._stops, TRAIN)
        last["leave_ms"] = -NEVER
        last[stations] = usable[first]
        return last


def _direct_trains(planner: Planner, hops: Records, stop_at: Ints, terminus: Terminus) -> Records:
    """Each call from which one can stay on board to the hub, latest first."""
    tails, heads = stop_at[hops["tail"]], stop_at[hops["head"]]
    rows = []
    for number in np.flatnonzero((heads >= 0) & terminus.stops[heads]).tolist():
        run, hub_stop = int(hops["run"][number]), heads[number]
        route = planner.now.transit.describe(run).route
        if terminus.lines and terminus.lines.isdisjoint((route.id, route.name)):
            continue
        hub_ms = hops["arrive_ms"][number] + terminus.walk_ms[hub_stop]
        while number >= 0:
            if tails[number] >= 0 and not terminus.stops[tails[number]]:
                rows.append((hops["leave_ms"][number], hub_ms, run, tails[number], hub_stop))
            number = hops["previous"][number]
    trains = np.array(rows, TRAIN)
    return trains[np.lexsort((trains["hub_ms"], -trains["leave_ms"]))]
