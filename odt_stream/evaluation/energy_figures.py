"""What the fleet's batteries held, and when its vehicles were at plugs."""

from array import array
from collections.abc import Iterable

from odt_stream.evaluation.figures import CM_PER_KM
from odt_stream.evaluation.measures import Measure, Summary, share
from odt_stream.model.charging import Battery
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.driving import BatteryLevel, Charged, Drove, Instrumented
from odt_stream.protocol.membership import Joined
from odt_stream.protocol.message import Message

ENERGY_MEASURES = (
    Measure("charged_kwh", "Energy charged", lambda kwh: f"{kwh:,.1f} kWh"),
    Measure("lowest_charge", "Lowest charge", share),
)


class EnergyFigures:
    """A real vehicle's charge is known only as it reports it. It keeps 32 bytes for each drive."""

    def __init__(self, fleet: Iterable[Vehicle], start_ms: int) -> None:
        self.levels: dict[str, array[float]] = {}
        """For each vehicle, times and the battery's share at each, in turn."""
        self.charges: list[Charged] = []
        self._batteries: dict[str, Battery] = {}
        self._real: set[str] = set()
        for vehicle in fleet:
            self._add_vehicle(vehicle, start_ms)

    def add(self, message: Message) -> None:
        if isinstance(message, Joined):
            self._add_vehicle(message.row, message.at_ms)
        elif self._batteries and isinstance(message, Drove | Charged | BatteryLevel | Instrumented):
            self._add_report(message)

    def summary(self) -> Summary:
        if not self._batteries:
            return {}
        return {
            "charged_kwh": round(sum(sorted(charge.kwh for charge in self.charges)), 3),
            "lowest_charge": round(min(min(own[1::2]) for own in self.levels.values()), 4),
        }

    def _add_vehicle(self, vehicle: Vehicle, at_ms: int) -> None:
        if vehicle.battery:
            self._batteries[vehicle.id] = vehicle.battery
            self.levels.setdefault(vehicle.id, array("d", (at_ms, vehicle.battery.charge)))

    def _add_report(self, report: Drove | Charged | BatteryLevel | Instrumented) -> None:
        name = report.vehicle
        if not (battery := self._batteries.get(name)):
            return
        levels = self.levels[name]
        match report:
            case Instrumented():
                self._real.add(name)
            case BatteryLevel() if name in self._real:
                levels.extend((report.at_ms, report.charge))
            case Drove() if report.times_ms and name not in self._real:
                used = battery.kwh_per_km * report.length_cm / CM_PER_KM / battery.kwh
                levels.extend(
                    (report.times_ms[0], levels[-1], report.times_ms[-1], levels[-1] - used)
                )
            case Charged():
                self.charges.append(report)
                after = levels[-1] + report.kwh / battery.kwh
                levels.extend((report.from_ms, levels[-1], report.until_ms, after))
