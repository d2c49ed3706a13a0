"""Rides and schedules as the records that kernels read."""

import struct
from collections.abc import Callable, Iterable

import numpy as np

from odt_stream.dispatch import records
from odt_stream.dispatch.meeting_points import PAIR, PLACE, Choices
from odt_stream.dispatch.records import DROPOFF, NO_JOB, NOBODY, NOWHERE, PICKUP, STOP, VEHICLE, key
from odt_stream.model.charging import RESERVE_SHARE, Range
from odt_stream.model.kernel import Records
from odt_stream.model.request import Request, Ride
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import InternalStop, Schedule
from odt_stream.network.roads.router import Router

INTERNAL_KINDS = {
    "break": records.BREAK,
    "charge": records.CHARGE,
    "shift_end": records.SHIFT_END,
    "shift_start": records.SHIFT_START,
}

_UNTIMED = (False, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
_NO_BATTERY = Range(0, 0, 0)
_CHOICES_KEPT = 256
_MAX_CM = 2**31 - 1
_MS_PER_S_OVER_CM_PER_KM = 1000 / 100_000


def _packing(record: np.dtype) -> Callable[..., bytes]:
    """Packs an aligned record's fields, several times faster than NumPy does from a tuple."""
    layout = struct.Struct("".join(record[name].char for name in record.names or ()))
    assert layout.size == record.itemsize
    return layout.pack


_pack_stop, _pack_vehicle = _packing(STOP), _packing(VEHICLE)


class Packer:
    def __init__(self, router: Router, rules: Rules) -> None:
        self._router, self._index = router, router.streets.index
        self._weights, self._halt_ms = rules.weights, rules.stop_dwell_ms
        self._chargers = sorted({self._index[charger.node] for charger in rules.chargers})
        self._reserves_cm: dict[int, int] = {}
        self._walk_weight = rules.walk_weight
        self._choices: dict[str, tuple[Request, int, Choices]] = {}

    def reserve_cm(self, node: int) -> int:
        """The distance from a node to the nearest charger, or 0 if the run has none."""
        if not self._chargers or node == NOWHERE:
            return 0
        if node not in self._reserves_cm:
            ways = filter(None, (self._router.direct(node, each) for each in self._chargers))
            self._reserves_cm[node] = min([_MAX_CM, *(length_cm for _, length_cm in ways)])
        return self._reserves_cm[node]

    def rides(self, rides: Iterable[Ride]) -> Records:
        """A pickup and a drop-off for each ride."""
        rows = []
        for ride in rides:
            rows.append(self._pickup(ride, ride.request.latest_pickup_ms))
            rows.append(self._dropoff(ride, ride.request.latest_dropoff_ms))
        return np.frombuffer(bytearray().join(rows), STOP)

    def choices(self, request: Request, told_ms: int) -> Choices:
        """The stops of `Request.between` for each meeting point. The last few are remembered."""
        assert request.walks
        known = self._choices.get(request.id)
        if known and known[:2] == (request, told_ms):
            return known[2]
        stops, places = [], []
        at_door = self.rides([Ride(request, 0)])
        for end, points in enumerate((request.walks.pickups, request.walks.dropoffs)):
            nodes = [self._index[point.node] for point in points]
            walks_ms = np.array([point.walk_ms for point in points])
            rows = at_door[end : end + 1].repeat(len(points))
            rows["node"], rows["reserve_cm"] = nodes, list(map(self.reserve_cm, nodes))
            if end:
                for name in ("earliest_ms", "latest_ms", "promised_ms", "ideal_ms"):
                    rows[name] -= walks_ms
            else:
                rows["earliest_ms"] = max(request.earliest_pickup_ms, told_ms) + walks_ms
            stops.append(rows)
            places.append(np.zeros(len(points), PLACE))
            places[-1]["walk_cost"] = walks_ms * self._walk_weight
        pairs = np.empty((len(stops[0]), len(stops[1])), PAIR)
        choices = Choices(stops[0], stops[1], places[0], places[1], pairs)
        if len(self._choices) >= _CHOICES_KEPT:
            self._choices.clear()
        self._choices[request.id] = request, told_ms, choices
        return choices

    def stops(self, schedule: Schedule) -> Records:
        rows = [
            (self._pickup if pickup else self._dropoff)(schedule.rides[ride], latest_ms)
            for ride, pickup, latest_ms in schedule.visits
        ]
        for number, stop in enumerate(schedule.internal):
            rows.insert(stop.after + number, self._internal(stop))
        return np.frombuffer(bytearray().join(rows), STOP)

    def internal_stops(self, stops: Iterable[InternalStop]) -> Records:
        rows = map(self._internal, stops)
        return np.frombuffer(bytearray().join(rows), STOP)

    def vehicles(self, schedules: Iterable[Schedule], set_id: int) -> Records:
        """The vehicles at their anchors, without their stops."""
        rows = [self._vehicle(schedule, set_id) for schedule in schedules]
        return np.frombuffer(bytearray().join(rows), VEHICLE)

    def _vehicle(self, schedule: Schedule, set_id: int) -> bytes:
        shift_end_ms = NEVER if schedule.shift_end_ms is None else schedule.shift_end_ms
        end = NOWHERE if schedule.end is None else self._index[schedule.end]
        battery = schedule.battery or _NO_BATTERY
        money_per_cm = self._weights.distance * schedule.cost_per_km * _MS_PER_S_OVER_CM_PER_KM
        return _pack_vehicle(
            self._index[schedule.node],
            set_id,
            schedule.ready_ms,
            schedule.seats_free,
            schedule.wheelchairs_free,
            0,
            0,
            key(schedule.vehicle),
            shift_end_ms,
            shift_end_ms,
            self._weights.time,
            money_per_cm + self._weights.length * self._router.streets.ms_per_cm,
            self._weights.delay,
            end,
            NOWHERE,
            NEVER if schedule.end is None else shift_end_ms,
            True,
            -NEVER,
            NOWHERE,
            NOWHERE,
            0,
            0,
            0,
            self._halt_ms,
            *battery,
            int(RESERVE_SHARE * battery.full_cm),
            self.reserve_cm(end),
        )

    def _pickup(self, ride: Ride, latest_ms: int) -> bytes:
        request = ride.request
        node = self._index[request.origin]
        return _pack_stop(
            key(request.id),
            NOBODY if ride.previous is None else key(ride.previous),
            request.earliest_pickup_ms,
            latest_ms,
            NEVER,
            request.latest_pickup_ms,
            NEVER,
            0,
            0,
            node,
            request.pickup_dwell_ms,
            request.seats,
            request.wheelchairs,
            self.reserve_cm(node),
            0,
            PICKUP,
            not ride.cleared,
            False,
            *_UNTIMED,
        )

    def _dropoff(self, ride: Ride, latest_ms: int) -> bytes:
        request = ride.request
        node = self._index[request.destination]
        max_ride_ms = NEVER if request.max_ride_ms is None else request.max_ride_ms
        return _pack_stop(
            key(request.id),
            NOBODY,
            request.earliest_dropoff_ms,
            latest_ms,
            max_ride_ms,
            min(latest_ms, request.latest_dropoff_ms),
            max_ride_ms,
            request.ideal_ms,
            self._weights.per_square_ms(request),
            node,
            request.dropoff_dwell_ms,
            -request.seats,
            -request.wheelchairs,
            self.reserve_cm(node),
            0,
            DROPOFF,
            False,
            False,
            *_UNTIMED,
        )

    def _internal(self, stop: InternalStop) -> bytes:
        node = NOWHERE if stop.node is None else self._index[stop.node]
        preferred_ms = stop.earliest_ms if stop.preferred_ms is None else stop.preferred_ms
        return _pack_stop(
            NO_JOB,
            NOBODY,
            stop.earliest_ms,
            stop.latest_ms,
            NEVER,
            stop.latest_ms,
            NEVER,
            stop.earliest_ms + stop.dwell_ms if stop.kind == "charge" else preferred_ms,
            0,
            max(node, 0),
            stop.dwell_ms,
            0,
            0,
            self.reserve_cm(node),
            stop.cm_per_s,
            INTERNAL_KINDS[stop.kind],
            False,
            stop.node is None,
            *_UNTIMED,
        )
