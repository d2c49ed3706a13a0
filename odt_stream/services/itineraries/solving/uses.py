"""Which limited resources each leg takes one of."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from odt_stream.model.kernel import Ints
from odt_stream.network.ragged import spread
from odt_stream.services.itineraries.solving.legs import TRANSIT, Offer
from odt_stream.services.itineraries.solving.supply import Kind


class Uses(NamedTuple):
    keys: Ints
    """In rising order."""
    matrix: Any
    """Sparse, with a row for each leg and a column for each key."""

    def of(self, leg: int) -> list[int]:
        low, high = self.matrix.indptr[leg : leg + 2]
        keys: list[int] = self.keys[self.matrix.indices[low:high]].tolist()
        return keys


def uses_of(offer: Offer) -> Uses:
    supply, legs, hops = offer.supply, offer.legs, offer.hops
    layout, capacities = supply.planner.network.layout, supply.capacities
    parts = []
    scheduled = np.flatnonzero(legs["mode"] == TRANSIT)
    first, last = legs["first"][scheduled].astype(np.int64), legs["last"][scheduled]
    if capacities.trip_seats or capacities.route_seats:
        hop, leg = spread(first, last + 1)
        parts.append((scheduled[leg], Kind.SEATS.key(hops["run"], hops["position"])[hop]))
    if capacities.stop_boardings:
        parts.append((scheduled, Kind.BOARDINGS.key(hops["run"], hops["position"])[first]))
    for kind, end, low, count in (
        (Kind.VEHICLES, "tail", layout.rent, layout.stations),
        (Kind.DOCKS, "head", layout.give_back, layout.stations),
        (Kind.SPACES, "head", offer.first_lot, len(supply.lots)),
    ):
        leg = np.flatnonzero((legs[end] >= low) & (legs[end] < low + count))
        parts.append((leg, kind.key(legs[end][leg] - low)))
    rows, all_keys = map(np.concatenate, zip(*parts, strict=True))
    keys, columns = np.unique(all_keys, return_inverse=True)
    limited = np.array([supply.capacity(key) is not None for key in keys.tolist()], bool)
    kept, shape = limited[columns], (len(legs), int(limited.sum()))
    cells = rows[kept], limited.cumsum()[columns[kept]] - 1
    return Uses(keys[limited], csr_array((np.ones(len(cells[0])), cells), shape))
