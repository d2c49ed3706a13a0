"""Rides and schedules as the records that kernels read."""

import struct
from collections.abc import Callable, Iterable

import numpy as np

from odt_stream.dispatch.records import DROPOFF, NOBODY, NOWHERE, PICKUP, STOP, VEHICLE, key
from odt_stream.model.kernel import Records
from odt_stream.model.request import Ride
from odt_stream.model.rules import Weights
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Schedule
from odt_stream.network.roads.streets import Streets

_UNTIMED = (0, 0, 0, 0, 0, 0)
_MS_PER_S_OVER_CM_PER_KM = 1000 / 100_000


def _packing(record: np.dtype) -> Callable[..., bytes]:
    """Packs an aligned record's fields, several times faster than NumPy does from a tuple."""
    layout = struct.Struct("".join(record[name].char for name in record.names or ()))
    assert layout.size == record.itemsize
    return layout.pack


_pack_stop, _pack_vehicle = _packing(STOP), _packing(VEHICLE)


class Packer:
    def __init__(self, streets: Streets, weights: Weights) -> None:
        self._index = streets.index
        self._weights = weights

    def rides(self, rides: Iterable[Ride]) -> Records:
        """A pickup and a drop-off for each ride."""
        rows = []
        for ride in rides:
            rows.append(self._pickup(ride, ride.request.latest_pickup_ms))
            rows.append(self._dropoff(ride, ride.request.latest_dropoff_ms))
        return np.frombuffer(bytearray().join(rows), STOP)

    def stops(self, schedule: Schedule) -> Records:
        rows = [
            (self._pickup if pickup else self._dropoff)(schedule.rides[ride], latest_ms)
            for ride, pickup, latest_ms in schedule.visits
        ]
        return np.frombuffer(bytearray().join(rows), STOP)

    def vehicles(self, schedules: Iterable[Schedule], set_id: int) -> Records:
        """The vehicles at their anchors, without their stops."""
        rows = [self._vehicle(schedule, set_id) for schedule in schedules]
        return np.frombuffer(bytearray().join(rows), VEHICLE)

    def _vehicle(self, schedule: Schedule, set_id: int) -> bytes:
        shift_end_ms = NEVER if schedule.shift_end_ms is None else schedule.shift_end_ms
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
            self._weights.distance * schedule.cost_per_km * _MS_PER_S_OVER_CM_PER_KM,
            self._weights.delay,
            NOWHERE if schedule.end is None else self._index[schedule.end],
            NOWHERE,
            NEVER if schedule.end is None else shift_end_ms,
            True,
            -NEVER,
            NOWHERE,
            NOWHERE,
            0,
            0,
        )

    def _pickup(self, ride: Ride, latest_ms: int) -> bytes:
        request = ride.request
        return _pack_stop(
            key(request.id),
            NOBODY if ride.previous is None else key(ride.previous),
            request.earliest_pickup_ms,
            latest_ms,
            NEVER,
            request.latest_pickup_ms,
            NEVER,
            0,
            self._index[request.origin],
            request.pickup_dwell_ms,
            request.seats,
            request.wheelchairs,
            PICKUP,
            not ride.cleared,
            *_UNTIMED,
        )

    def _dropoff(self, ride: Ride, latest_ms: int) -> bytes:
        request = ride.request
        max_ride_ms = NEVER if request.max_ride_ms is None else request.max_ride_ms
        return _pack_stop(
            key(request.id),
            NOBODY,
            request.earliest_dropoff_ms,
            latest_ms,
            max_ride_ms,
            min(latest_ms, request.latest_dropoff_ms),
            max_ride_ms,
            max(request.earliest_pickup_ms + request.direct_ms, request.earliest_dropoff_ms),
            self._index[request.destination],
            request.dropoff_dwell_ms,
            -request.seats,
            -request.wheelchairs,
            DROPOFF,
            False,
            *_UNTIMED,
        )
