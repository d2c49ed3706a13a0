"""The fleet of a recorded run: the vehicles of the journal's header, and those that joined."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.membership import FleetChange, Joined, Left


class RecordedFleet:
    def __init__(self, first: Sequence[Vehicle], changes: Iterable[FleetChange]) -> None:
        self._rows = {vehicle.id: vehicle for vehicle in first}
        self._joined_ms: dict[str, int] = {}
        self._left_ms: dict[str, int] = {}
        for change in sorted(changes, key=lambda each: (each.at_ms, isinstance(each, Left))):
            name = change.vehicle
            if not isinstance(change, Joined):
                self._left_ms[name] = change.at_ms
                continue
            self._left_ms.pop(name, None)
            if name not in self._rows:
                self._joined_ms[name] = change.at_ms
            self._rows[name] = _spanning(self._rows.get(name, change.row), change.row)

    @property
    def vehicles(self) -> list[Vehicle]:
        """Each with its last row, and a shift that spans all it had. One that left has no depot."""
        rows = self._rows.values()
        return [replace(row, end=None) if row.id in self._left_ms else row for row in rows]

    def on_duty(self) -> list[Vehicle]:
        """With each shift cut to the time from the vehicle's first joining to its last leaving."""
        return [self._cut(row) for row in self.vehicles]

    def _cut(self, row: Vehicle) -> Vehicle:
        start_ms, end_ms = row.shift_start_ms, row.shift_end_ms
        if row.id in self._left_ms:
            end_ms = min(self._left_ms[row.id], NEVER if end_ms is None else end_ms)
        if row.id in self._joined_ms:
            start_ms = max(self._joined_ms[row.id], start_ms or 0)
        if start_ms is not None and end_ms is not None and end_ms <= start_ms:
            return replace(row, shift_start_ms=start_ms, shift_end_ms=start_ms, end=None)
        return replace(row, shift_start_ms=start_ms, shift_end_ms=end_ms)


def _spanning(old: Vehicle, new: Vehicle) -> Vehicle:
    (old_start, new_start), (old_end, new_end) = (
        (old.shift_start_ms, new.shift_start_ms),
        (old.shift_end_ms, new.shift_end_ms),
    )
    start_ms = None if old_start is None or new_start is None else min(old_start, new_start)
    end_ms = None if old_end is None or new_end is None else max(old_end, new_end)
    return replace(new, shift_start_ms=start_ms, shift_end_ms=end_ms)
