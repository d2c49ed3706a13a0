"""A run's results, added up from its journal one entry at a time."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from odt_stream.evaluation.extension import ResultsExtension, results_extensions
from odt_stream.evaluation.measures import Summary
from odt_stream.evaluation.outcomes import Outcome
from odt_stream.model.lifecycle import REOPEN_MS, REOPENED_BY_BOARDING
from odt_stream.model.request import Booking
from odt_stream.model.units import NEVER, seconds_text
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.codec import message_kinds
from odt_stream.protocol.demand import (
    ASSIGNED,
    Booked,
    Ended,
    Invalid,
    Rebooked,
    Reopened,
    ReportRefused,
    StopsChosen,
    booking_id,
)
from odt_stream.protocol.driving import Alighted, Boarded, Drove
from odt_stream.protocol.membership import Joined
from odt_stream.protocol.message import Message
from odt_stream.protocol.v2v import Allocation, Broadcast
from odt_stream.scenario.settings import Settings

CM_PER_KM = 100_000


class SolverResults(ResultsExtension):
    """The figures of the strategies that solve a MILP."""

    kinds, listed_after = (Allocation,), "late"
    _solves = _optimal = 0

    def add(self, message: Allocation) -> None:
        self._solves += 1
        self._optimal += message.optimal

    def summary(self) -> Summary:
        return {"solves": self._solves, "solves_optimal": self._optimal} if self._solves else {}


class Figures:
    """Keeps totals and the open requests, and passes each finished one to `on_outcome`."""

    def __init__(
        self,
        fleet: Sequence[Vehicle],
        settings: Settings,
        on_outcome: Callable[[Outcome], None] = lambda outcome: None,
    ) -> None:
        self._settings = settings
        self._rules = rules = self._settings.rules()
        self._cost_per_km = {v.id: rules.cost_per_km_of(v) for v in fleet}
        self._on_outcome = on_outcome
        self.services = [kind() for kind in results_extensions(settings.services, SolverResults)]
        self._readers = {
            kind: [s for s in self.services if issubclass(kind, s.kinds)]
            for kind in message_kinds(settings.services).values()
        }
        self._open: dict[str, Outcome] = {}
        self._unserved: dict[str, Outcome] = {}
        """Requests that have ended and are counted, but that a late report may still reopen."""
        self._assigned_stops: dict[str, list[Boarded | Alighted]] = {}
        """By booking. A ride that was made unheard is rebooked only after its stops."""
        self._aboard: dict[str, dict[str, Outcome]] = defaultdict(dict)
        self._statuses: Counter[str] = Counter()
        self._driven_cm: Counter[str] = Counter()
        self._late = self._max_late_ms = self._unfinished = self._messages = self._refused = 0
        self._wait_ms = self._delay_ms = self._direct_cm = self._empty_cm = 0
        self._walk_m = self._walkers = 0

    def add(self, message: Message) -> None:
        for service in self._readers.get(type(message), ()):
            service.add(message)
        match message:
            case Broadcast():
                self._messages += 1
            case Drove():
                self._driven_cm[message.vehicle] += message.length_cm
                self._empty_cm += 0 if message.riders else message.length_cm
            case Booked():
                outcome = Outcome(message.booking, message.direct_ms or 0, message.direct_cm or 0)
                self._open[message.booking.id] = outcome
                self.finish(message.booking.time_ms - 2 * REOPEN_MS)
            case Boarded() | Alighted():
                if message.request.startswith(ASSIGNED):
                    self._assigned_stops.setdefault(booking_id(message.request), []).append(message)
                self._add_stop(message)
            case Reopened() if message.request in self._unserved:
                outcome = self._open[message.request] = self._unserved.pop(message.request)
                self._statuses[str(outcome.status)] -= 1
                self._unfinished -= outcome.cut_short
                outcome.status = None
            case Ended() if message.request in self._open:
                outcome = self._open[message.request]
                outcome.status, outcome.reason = message.status, message.reason
                outcome.cut_short = message.cut_short
                self._unfinished += message.cut_short
                self._finish_if_complete(message.request)
            case StopsChosen() if message.request in self._open:
                self._open[message.request].stops = message
            case ReportRefused():
                self._refused += 1
            case Rebooked():
                self._open.pop(message.replaces, None)
                ride = message.booking
                asked = replace(ride, id=booking_id(ride.id))
                self._open[ride.id] = Outcome(asked, message.direct_ms or 0, message.direct_cm or 0)
                for stop in self._assigned_stops.get(asked.id, ()):
                    self._add_stop(stop)
            case Joined():
                self._cost_per_km[message.vehicle] = self._rules.cost_per_km_of(message.row)
            case Invalid():
                self._statuses["invalid"] += 1
                self._pass_on(Outcome(message.row, status="invalid", reason=message.row.reason))

    def finish(self, ready_by_ms: int = NEVER) -> None:
        """Pass on the outcomes that were held back in case they were reopened."""
        while self._unserved:
            request_id, outcome = next(iter(self._unserved.items()))
            if isinstance(outcome.asked, Booking) and outcome.asked.ready_ms > ready_by_ms:
                return
            self._pass_on(self._unserved.pop(request_id))

    def _add_stop(self, stop: Boarded | Alighted) -> None:
        found = self._open.get(stop.request) or self._unserved.get(stop.request)
        if found and isinstance(stop, Boarded):
            found.vehicle, found.pickup_ms, found.pickup_node = stop.vehicle, stop.at_ms, stop.node
            self._aboard[stop.vehicle][stop.request] = found
        elif found:
            found.dropoff_ms, found.dropoff_node = stop.at_ms, stop.node
            self._note_sharing(stop)
            if stop.request in self._open:
                self._finish_if_complete(stop.request)

    def _note_sharing(self, stop: Boarded | Alighted) -> None:
        """A rider who gets in just as another gets out has shared nothing with them."""
        aboard = self._aboard[stop.vehicle]
        if not (leaving := aboard.pop(stop.request, None)):
            return
        for request_id, other in list(aboard.items()):
            if other.cut_short and other.status:
                del aboard[request_id]
            elif max(leaving.pickup_ms or 0, other.pickup_ms or 0) < stop.at_ms:
                leaving.shared = other.shared = True

    def _finish_if_complete(self, request_id: str) -> None:
        """On a broker, the source's `Ended` can overtake the driver's report."""
        outcome = self._open[request_id]
        if outcome.status is None:
            return
        if outcome.status == "served":
            if outcome.pickup_ms is None or outcome.dropoff_ms is None:
                return
            assert isinstance(outcome.asked, Booking)
            self._wait_ms += outcome.pickup_ms - outcome.asked.ready_ms
            self._delay_ms += outcome.arrival_ms - outcome.asked.ready_ms - outcome.direct_ms
            self._direct_cm += outcome.direct_cm
            promise = self._rules.promise(outcome.asked, outcome.direct_ms)
            if stops := outcome.stops:
                promise = promise.between(stops.pickup, stops.dropoff, stops.told_ms)
                self._walk_m += outcome.walk_m
                self._walkers += outcome.walk_m > 0
            if late_ms := promise.lateness_ms(outcome.pickup_ms, outcome.dropoff_ms):
                self._late, self._max_late_ms = self._late + 1, max(self._max_late_ms, late_ms)
                outcome.reason = outcome.reason or f"{seconds_text(late_ms)} s later than promised"
        self._statuses[outcome.status] += 1
        del self._open[request_id]
        if self._rules.resilient and outcome.status in REOPENED_BY_BOARDING:
            self._unserved[request_id] = outcome
        else:
            self._pass_on(outcome)

    def _pass_on(self, outcome: Outcome) -> None:
        self._assigned_stops.pop(outcome.asked.id, None)
        for service in self.services:
            service.add_outcome(outcome)
        self._on_outcome(outcome)

    @property
    def ended(self) -> int:
        return self._statuses.total()

    @property
    def still_open(self) -> int:
        return len(self._open)

    @property
    def income(self) -> float:
        settings, direct_km = self._settings, self._direct_cm / CM_PER_KM
        return self._statuses["served"] * settings.base_fare + direct_km * settings.fare_per_km

    @property
    def cost(self) -> float:
        driven_cm = sorted(self._driven_cm.items())
        return sum(cm * self._cost_per_km[vehicle] for vehicle, cm in driven_cm) / CM_PER_KM

    def summary(self) -> Summary:
        """Profit is the paper's: fares on the direct distance, less the cost."""
        served = self._statuses["served"]
        finished = self.ended - self._unfinished
        vehicle_km = self._driven_cm.total() / CM_PER_KM
        summary: Summary = {
            "requests": self.ended,
            "served": served,
            "served_share": round(served / finished, 6) if finished else 0.0,
            **{s: self._statuses[s] for s in ("rejected", "cancelled", "no_show", "invalid")},
            "late": self._late,
            "max_late_s": self._max_late_ms / 1000,
            "unfinished": self._unfinished,
            "mean_wait_s": round(self._wait_ms / served / 1000, 3) if served else None,
            "mean_delay_s": round(self._delay_ms / served / 1000, 3) if served else None,
            "vehicles": len(self._cost_per_km),
            "vehicle_km": vehicle_km,
            "empty_km": self._empty_cm / CM_PER_KM,
            "km_per_rider": round(vehicle_km / served, 4) if served else None,
            "profit": round(self.income - self.cost, 4),
            "messages": self._messages,
        }
        if self._settings.max_walk:
            summary["mean_walk_m"] = round(self._walk_m / served, 1) if served else None
            summary["walked_share"] = round(self._walkers / served, 6) if served else None
        if self._refused:
            summary["reports_refused"] = self._refused
        for service in self.services:
            summary |= service.summary()
        return summary
