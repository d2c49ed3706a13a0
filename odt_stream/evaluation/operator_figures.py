"""The figures that operators report, for a whole run and for each hour of its local days."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from odt_stream.evaluation.energy_figures import EnergyFigures
from odt_stream.evaluation.figures import CM_PER_KM, Figures
from odt_stream.evaluation.measures import Summary
from odt_stream.evaluation.outcomes import Outcome
from odt_stream.evaluation.vehicle_hours import HOUR_MS, VehicleHours
from odt_stream.model.request import Booking
from odt_stream.protocol.driving import Drove
from odt_stream.protocol.journal import Header
from odt_stream.protocol.message import Message
from odt_stream.scenario.settings import Settings


@dataclass(slots=True)
class Tally:
    """What happened in some stretch of time. It takes 8 bytes for each ride."""

    requests: int = 0
    riders: int = 0
    shared: int = 0
    vehicle_hours: float = 0
    cost: float = 0
    waits_ms: "array[int]" = field(default_factory=lambda: array("q"))

    @classmethod
    def of(cls, parts: Iterable["Tally"]) -> Self:
        whole = cls()
        for part in parts:
            whole.requests += part.requests
            whole.riders += part.riders
            whole.shared += part.shared
            whole.vehicle_hours += part.vehicle_hours
            whole.cost += part.cost
            whole.waits_ms += part.waits_ms
        return whole

    @property
    def served(self) -> int:
        return len(self.waits_ms)

    def figures(self) -> Summary:
        served, hours, waits_ms = self.served, round(self.vehicle_hours, 6), np.sort(self.waits_ms)
        return {
            "riders": self.riders,
            "vehicle_hours": hours,
            "riders_per_vehicle_hour": round(self.riders / hours, 4) if hours else None,
            "cost_per_rider": round(self.cost / self.riders, 4) if self.riders else None,
            "shared_share": round(self.shared / served, 6) if served else None,
            "median_wait_s": round(float(np.median(waits_ms)) / 1000, 3) if served else None,
            "p95_wait_s": int(waits_ms[-(-95 * served // 100) - 1]) / 1000 if served else None,
        }


class OperatorFigures(Figures):
    """The whole summary, which takes the run's calendar and the time of each entry."""

    def __init__(
        self,
        header: Header,
        settings: Settings,
        on_outcome: Callable[[Outcome], None] = lambda outcome: None,
    ) -> None:
        super().__init__(header.fleet, settings, on_outcome)
        self.days, self.hours = header.days, VehicleHours(header, settings)
        self.energy = EnergyFigures(header.fleet, header.start_ms)
        self._tallies: dict[tuple[int, int], Tally] = defaultdict(Tally)

    def add_entry(self, at_ms: int, message: Message) -> None:
        self.hours.add(at_ms, message)
        self.add(message)
        self.energy.add(message)
        if isinstance(message, Drove) and message.times_ms:
            per_km = self._cost_per_km.get(message.vehicle, self._rules.cost_per_km)
            self._tally_at(message.times_ms[0]).cost += per_km * message.length_cm / CM_PER_KM

    @property
    def cost(self) -> float:
        return super().cost + self._settings.cost_per_hour * self.hours.total()

    def summary(self) -> Summary:
        whole = Tally.of(self._tallies.values())
        whole.vehicle_hours, whole.cost = self.hours.total(), self.cost
        return super().summary() | whole.figures() | self.energy.summary()

    def by_hour(self) -> dict[tuple[int, int], Tally]:
        """By day, and by the hour on its clock. An hour that the clocks repeat is one."""
        tallies = defaultdict(Tally, {key: replace(each) for key, each in self._tallies.items()})
        for (at_ms, end_ms), vehicles in self.hours.on_duty().items():
            while at_ms < end_ms:
                day, clock_ms = self.days.day_and_clock(at_ms)
                length_ms = min(HOUR_MS - clock_ms % HOUR_MS, end_ms - at_ms)
                tally, hours = tallies[day, clock_ms // HOUR_MS], vehicles * length_ms / HOUR_MS
                tally.vehicle_hours += hours
                tally.cost += hours * self._settings.cost_per_hour
                at_ms += length_ms
        return dict(tallies)

    def _tally_at(self, at_ms: int) -> Tally:
        day, clock_ms = self.days.day_and_clock(at_ms)
        return self._tallies[day, clock_ms // HOUR_MS]

    def _pass_on(self, outcome: Outcome) -> None:
        super()._pass_on(outcome)
        asked = outcome.asked
        if not isinstance(asked, Booking) or outcome.cut_short:
            return
        self.hours.add_request(asked.ready_ms)
        tally = self._tally_at(asked.ready_ms)
        tally.requests += 1
        if outcome.status == "served":
            assert outcome.pickup_ms is not None
            tally.riders += asked.seats + asked.wheelchairs
            tally.shared += outcome.shared
            tally.waits_ms.append(outcome.pickup_ms - asked.ready_ms)
