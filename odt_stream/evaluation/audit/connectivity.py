"""Who was in radio range of whom, worked out from the recorded drives and not from the radio."""

import math
from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from odt_stream.evaluation.evidence import Evidence
from odt_stream.model.kernel import Floats
from odt_stream.model.units import NEVER, to_ms

Party = tuple[str, str]
"""`("vehicle", id)` or `("rider", id)`."""

_TICKS_AT_ONCE = 128
_ROUNDING_M = 0.01


class Connectivity:
    """The radio looks at positions once a period, and this looks at the same moments."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        rules = evidence.settings.rules()
        self._round_ms, self._period_ms = rules.round_ms, rules.radio_ms
        skew_ms = to_ms(evidence.settings.clock_skew)
        self._skew_ms = skew_ms and skew_ms + rules.round_ms
        """How far from its stamp a wrong clock may have sent a message."""
        self._unlimited = not rules.needs_radio(evidence.fleet.values())
        streets, bookings = evidence.streets, list(evidence.bookings.values())
        parties = [("vehicle", name) for name in evidence.fleet]
        parties += [("rider", booking.id) for booking in bookings]
        self._numbers = {party: number for number, party in enumerate(parties)}
        ranges = [rules.range_of(vehicle) for vehicle in evidence.fleet.values()]
        self._range_m = np.array(ranges + [rules.range_of(None)] * len(bookings))
        self._points = np.column_stack([streets.x, streets.y])
        self._origins = self._points[[streets.index.get(b.origin, 0) for b in bookings]]
        self._came_ms = np.array([booking.time_ms for booking in bookings])
        self._last_called_ms = {
            said.request: said.round_ms
            for said in (evidence.announcements if len(rules.sources) > 1 else ())
            if said.vehicle is None
        }
        """Riders board with no word to one of several sources, which may then go on calling."""
        self._left_ms = np.array([self._left_at(booking.id) for booking in bookings])
        self._components = lru_cache(4)(self._components_at)
        self._positions = lru_cache(2)(self._positions_from)

    def connected(self, a: Party, b: Party, round_ms: int) -> bool:
        """Whether two parties could be in one set during a round. Ask in order of time."""
        if self._unlimited or a == b:
            return True
        since_ms = round_ms - self._round_ms - self._evidence.start_ms
        first, last = (
            (since_ms + off) // self._period_ms for off in (-self._skew_ms, self._skew_ms)
        )
        # On a broker, a change of connected sets can be heard a round late.
        for components in map(self._components, range(last, first - 2, -1)):
            component = components.get(self._numbers.get(a, -1))
            if component is not None and component == components.get(self._numbers.get(b, -1)):
                return True
        return False

    def _left_at(self, request: str) -> int:
        called_ms = self._last_called_ms.get(request, -NEVER)
        times = [max(b.at_ms, called_ms) for b in self._evidence.boardings.get(request, ())]
        times += [at_ms for at_ms, _ in self._evidence.endings.get(request, ())]
        return min(times, default=NEVER)

    def _components_at(self, tick: int) -> dict[int, int]:
        """Riders count as relays if they were waiting at any time while this tick was in force."""
        at_ms = self._evidence.start_ms + tick * self._period_ms
        riders = np.flatnonzero(
            (self._came_ms <= at_ms + self._period_ms + self._round_ms)
            & (self._left_ms >= at_ms - self._round_ms)
        )
        vehicles = self._positions(tick - tick % _TICKS_AT_ONCE)[:, tick % _TICKS_AT_ONCE]
        points = np.concatenate([vehicles[:, :2], self._origins[riders]])
        error_m = np.concatenate([vehicles[:, 2], np.zeros(len(riders))]) + _ROUNDING_M
        numbers = np.concatenate([np.arange(len(vehicles)), len(vehicles) + riders])
        range_m = self._range_m[numbers]
        reach_m = min(range_m.max() + 2 * error_m.max(), math.hypot(*np.ptp(points, axis=0)) + 1)
        a, b = KDTree(points).query_pairs(reach_m, output_type="ndarray").T
        apart_m = np.hypot(*(points[a] - points[b]).T) - error_m[a] - error_m[b]
        linked = apart_m <= np.minimum(range_m[a], range_m[b])
        links = coo_array((np.ones(linked.sum()), (a[linked], b[linked])), (len(points),) * 2)
        components = connected_components(links, directed=False)[1]
        return dict(zip(numbers.tolist(), components.tolist(), strict=True))

    def _positions_from(self, tick: int) -> Floats:
        """Every vehicle's x and y at a run of ticks, and by how much the radio's could differ.

        A driver who is waiting for an answer at a stop is heard there, and makes up the time.
        """
        evidence, index = self._evidence, self._evidence.streets.index
        at_ms = evidence.start_ms + (tick + np.arange(_TICKS_AT_ONCE)) * self._period_ms
        positions = np.empty((len(evidence.fleet), _TICKS_AT_ONCE, 3))
        for number, (name, vehicle) in enumerate(evidence.fleet.items()):
            nodes, times_ms = [vehicle.start], [-NEVER]
            for drive in evidence.drives[name]:
                if len(drive.nodes) == len(drive.times_ms):
                    nodes += drive.nodes
                    times_ms += drive.times_ms
            path = self._points[[index.get(node, 0) for node in nodes]]
            for axis in range(2):
                positions[number, :, axis] = np.interp(at_ms, times_ms, path[:, axis])
            stops_ms = np.array([-NEVER, *(stop.at_ms for stop in evidence.stops[name])])
            stopped_ms = stops_ms[np.searchsorted(stops_ms, at_ms, "right") - 1]
            stopped_at = np.column_stack([np.interp(stopped_ms, times_ms, axis) for axis in path.T])
            from_stop_m = np.hypot(*(positions[number, :, :2] - stopped_at).T)
            positions[number, :, 2] = from_stop_m * (at_ms - stopped_ms <= self._round_ms)
        return positions
