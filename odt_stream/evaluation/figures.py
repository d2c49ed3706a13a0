"""A run's results, added up from its journal one entry at a time."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from odt_stream.model.request import BadRow, Booking, Status
from odt_stream.model.units import seconds_text
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.demand import Booked, Ended, Invalid, Rebooked, booking_id
from odt_stream.protocol.driving import Alighted, Boarded, Drove
from odt_stream.protocol.message import Message
from odt_stream.protocol.v2v import Allocation, Broadcast
from odt_stream.scenario.settings import Settings
from odt_stream.services.carpool.messages import AboutCarpool
from odt_stream.services.carpool.results.figures import Carpools
from odt_stream.services.feeder.messages import Routed
from odt_stream.services.feeder.results.figures import FeederFigures
from odt_stream.services.itineraries.messages import SERVICE, AboutTraveller, Replanned
from odt_stream.services.itineraries.results.figures import Travellers

_CM_PER_KM = 100_000


@dataclass(slots=True)
class Outcome:
    """What became of one row of demand."""

    asked: Booking | BadRow
    direct_ms: int = 0
    direct_cm: int = 0
    status: Status | None = None
    reason: str = ""
    vehicle: str = ""
    pickup_ms: int | None = None
    dropoff_ms: int | None = None
    cut_short: bool = False


class Figures:
    """Keeps totals and the open requests, and passes each finished one to `on_outcome`."""

    def __init__(
        self, fleet: Sequence[Vehicle], settings: Settings, on_outcome: Callable[[Outcome], None]
    ) -> None:
        self._settings = settings
        self._rules = rules = self._settings.rules()
        self._cost_per_km = {v.id: rules.cost_per_km_of(v) for v in fleet}
        self._on_outcome = on_outcome
        self._feeder = FeederFigures()
        self.travellers = Travellers()
        self.carpools = Carpools()
        self._open: dict[str, Outcome] = {}
        self._statuses: Counter[str] = Counter()
        self._driven_cm: Counter[str] = Counter()
        self._late = self._unfinished = self._messages = self._solves = self._solves_optimal = 0
        self._changes_of_plan = 0
        self._wait_ms = self._delay_ms = self._direct_cm = self._empty_cm = 0

    def add(self, message: Message) -> None:
        match message:
            case Broadcast():
                self._messages += 1
                if isinstance(message, Allocation):
                    self._solves += 1
                    self._solves_optimal += message.optimal
            case Drove():
                self._driven_cm[message.vehicle] += message.length_cm
                self._empty_cm += 0 if message.riders else message.length_cm
            case Booked():
                outcome = Outcome(message.booking, message.direct_ms or 0, message.direct_cm or 0)
                self._open[message.booking.id] = outcome
            case Boarded() if message.request in self._open:
                outcome = self._open[message.request]
                outcome.vehicle, outcome.pickup_ms = message.vehicle, message.at_ms
            case Alighted() if message.request in self._open:
                self._open[message.request].dropoff_ms = message.at_ms
                self._finish_if_complete(message.request)
            case Ended() if message.request in self._open:
                outcome = self._open[message.request]
                outcome.status, outcome.reason = message.status, message.reason
                outcome.cut_short = message.cut_short
                self._unfinished += message.cut_short
                if _is_change_of_plan(message):
                    outcome.reason = "the traveller changed plan"
                    self._changes_of_plan += 1
                self._finish_if_complete(message.request)
            case Rebooked():
                self._open.pop(message.replaces, None)
                ride = message.booking
                asked = replace(ride, id=booking_id(ride.id))
                self._open[ride.id] = Outcome(asked, message.direct_ms or 0, message.direct_cm or 0)
            case Routed():
                self._feeder.add(message)
            case Invalid():
                self._statuses["invalid"] += 1
                self._on_outcome(Outcome(message.row, status="invalid", reason=message.row.reason))
            case AboutTraveller() | Replanned():
                self.travellers.add(message)
            case AboutCarpool():
                self.carpools.add(message)

    def _finish_if_complete(self, request_id: str) -> None:
        """On a broker, the source's last word can overtake the driver's report."""
        outcome = self._open[request_id]
        if outcome.status is None:
            return
        if outcome.status == "served":
            if outcome.pickup_ms is None or outcome.dropoff_ms is None:
                return
            assert isinstance(outcome.asked, Booking)
            self._wait_ms += outcome.pickup_ms - outcome.asked.ready_ms
            self._delay_ms += outcome.dropoff_ms - outcome.asked.ready_ms - outcome.direct_ms
            self._direct_cm += outcome.direct_cm
            self._feeder.add_ride(outcome.asked.id, outcome.dropoff_ms)
            promise = self._rules.promise(outcome.asked, outcome.direct_ms)
            if late_ms := promise.lateness_ms(outcome.pickup_ms, outcome.dropoff_ms):
                self._late += 1
                outcome.reason = outcome.reason or f"{seconds_text(late_ms)} s later than promised"
        self._statuses[outcome.status] += 1
        self._on_outcome(self._open.pop(request_id))

    @property
    def ended(self) -> int:
        return self._statuses.total()

    @property
    def still_open(self) -> int:
        return len(self._open)

    @property
    def income(self) -> float:
        settings, direct_km = self._settings, self._direct_cm / _CM_PER_KM
        return self._statuses["served"] * settings.base_fare + direct_km * settings.fare_per_km

    @property
    def cost(self) -> float:
        driven_cm = sorted(self._driven_cm.items())
        return sum(cm * self._cost_per_km[vehicle] for vehicle, cm in driven_cm) / _CM_PER_KM

    def summary(self) -> dict[str, Any]:
        """Profit is the paper's: fares on the direct distance, less the cost of all driving."""
        served = self._statuses["served"]
        finished = self.ended - self._unfinished
        vehicle_km = self._driven_cm.total() / _CM_PER_KM
        summary = {
            "requests": self.ended,
            "served": served,
            "served_share": round(served / finished, 6) if finished else 0.0,
            **{
                status: self._statuses[status]
                for status in ("rejected", "cancelled", "no_show", "invalid")
            },
            "late": self._late,
            "unfinished": self._unfinished,
            "mean_wait_s": round(self._wait_ms / served / 1000, 3) if served else None,
            "mean_delay_s": round(self._delay_ms / served / 1000, 3) if served else None,
            "vehicles": len(self._cost_per_km),
            "vehicle_km": vehicle_km,
            "empty_km": self._empty_cm / _CM_PER_KM,
            "km_per_rider": round(vehicle_km / served, 4) if served else None,
            "profit": round(self.income - self.cost, 4),
            "messages": self._messages,
        }
        if self.travellers.asked:
            summary["cancelled_by_travellers"] = self._changes_of_plan
        if self._solves:
            summary |= {"solves": self._solves, "solves_optimal": self._solves_optimal}
        return (
            summary | self._feeder.summary() | self.travellers.summary() | self.carpools.summary()
        )


def _is_change_of_plan(ended: Ended) -> bool:
    """The travellers' service cancels a ride to move it, or to go another way."""
    is_own = ended.request.startswith(f"@{SERVICE}/")
    return is_own and ended.status == "cancelled" and not ended.cut_short
