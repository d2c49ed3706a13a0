"""Random requests, for a city with no bookings yet."""

import math
import random

from odt_stream.formats.limits import check_rows
from odt_stream.formats.tables.demand import Demand, Reading
from odt_stream.formats.tables.times import Calendar, Window
from odt_stream.model.errors import InputError
from odt_stream.model.request import Booking
from odt_stream.network.roads.streets import Streets

_HOUR_MS = 3_600_000


def synthetic_demand(streets: Streets, per_hour: float, reading: Reading) -> Demand:
    """Spread evenly at random over the nodes and the window, which is an hour by default."""
    bounds = [text for text in (reading.start, reading.end) if text]
    calendar = Calendar.starting_with(bounds, reading.day_first, reading.timezone)
    start_ms, end_ms = Window.between(reading.start, reading.end, calendar)
    if math.isinf(start_ms):
        start_ms = 8 * _HOUR_MS if math.isinf(end_ms) else max(end_ms - _HOUR_MS, 0)
    if math.isinf(end_ms):
        end_ms = start_ms + _HOUR_MS
    requests = round(per_hour * (end_ms - start_ms) / _HOUR_MS)
    check_rows("The synthetic demand", requests)
    if not requests:
        raise InputError(f"{per_hour:g} requests an hour make none between --start and --end.")
    core = [streets.ids[node] for node in streets.stop_nodes.tolist()]
    if len(core) < 2:
        raise InputError("The network has no two nodes that can be reached from each other.")
    rng = random.Random(f"{reading.seed}:demand")
    times_ms = sorted(rng.randrange(int(start_ms), int(end_ms)) for _ in range(requests))
    bookings = []
    for row, time_ms in enumerate(times_ms):
        origin, destination = rng.sample(core, 2)
        bookings.append(Booking(row, str(row + 1), time_ms, origin, destination))
    return Demand(bookings, [], calendar)
