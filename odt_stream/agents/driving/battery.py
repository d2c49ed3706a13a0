"""The battery of a simulated vehicle."""

from collections.abc import Iterable, Sequence

from odt_stream.model.charging import Battery, Charger
from odt_stream.model.slots import Slot
from odt_stream.model.vehicle import Stop
from odt_stream.protocol.driving import Charged

_CM_PER_KM, _HOUR_MS = 100_000, 3_600_000


class SimulatedBattery:
    """Its driver keeps the net energy that has been taken out since the start, as `used_kwh`."""

    def __init__(self, vehicle: str, battery: Battery, chargers: Sequence[Charger]) -> None:
        self._vehicle, self._battery = vehicle, battery
        self._chargers = {charger.id: charger for charger in chargers}

    def kwh_for(self, length_cm: int) -> float:
        return self._battery.kwh_per_km * length_cm / _CM_PER_KM

    def share(self, used_kwh: float) -> float:
        return self._battery.charge - used_kwh / self._battery.kwh

    def plug_in(self, stop: Stop, slots: Iterable[Slot], used_kwh: float) -> Charged | None:
        """For as much of a stop as lies in a slot at its node."""
        for slot in slots:
            from_ms = max(stop.at_ms, slot.from_ms)
            until_ms = min(stop.at_ms + stop.dwell_ms, slot.until_ms)
            charger = self._chargers.get(slot.charger)
            if charger and charger.node == stop.node and from_ms < until_ms:
                room_kwh = max(1 - self.share(used_kwh), 0) * self._battery.kwh
                kwh = min(charger.power_kw * (until_ms - from_ms) / _HOUR_MS, room_kwh)
                return Charged(self._vehicle, charger.id, slot.plug, from_ms, until_ms, kwh)
        return None
