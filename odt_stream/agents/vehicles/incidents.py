"""What a vehicle does when traffic puts its promises at risk."""

from dataclasses import dataclass

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.dispatch.disruption import Risk
from odt_stream.protocol.v2v import Announcement, Late


@dataclass(slots=True)
class _Case:
    due_ms: int
    attempts: int = 0
    pickup_ms: int | None = None
    dropoff_ms: int | None = None
    """As the rider was last told."""


class Incidents(Behaviour):
    """A waiting rider who is at risk, or who puts another at risk, goes back to auction.

    The vehicle keeps the ride until another claims it, and another can bid only if it keeps the
    original promise. A rider for whom the first auction finds nobody is told the new times.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        super().__init__(hosted)
        self._cases: dict[int, dict[str, _Case]] = {}

    def open(self, book: BidBook) -> Actions:
        hosted, now_ms = self.hosted, book.round_ms
        for vehicle in sorted(hosted.disturbed):
            known = self._cases.pop(vehicle, {})
            if vehicle in hosted.changed and hosted.rules.reauction:
                self._rearrange(vehicle)
            elif (
                known
                and vehicle not in hosted.changed
                and all(c.due_ms > now_ms for c in known.values())
            ):
                self._cases[vehicle] = known
                continue
            risks = hosted.schedules.at_risk(vehicle)
            if not risks:
                hosted.disturbed.remove(vehicle)
            for risk in risks:
                request_id = risk.ride.request.id
                case = known.get(request_id) or _Case(now_ms)
                self._cases.setdefault(vehicle, {})[request_id] = case
                yield from self._attend(vehicle, risk, case, now_ms)

    def _rearrange(self, vehicle: int) -> None:
        """Another place in the vehicle's own schedule may keep a promise."""
        schedules = self.hosted.schedules
        for ride, late, pickup_ms, _ in schedules.at_risk(vehicle):
            if (
                late
                and pickup_ms is not None
                and schedules.take(vehicle, [ride], drop=ride.request.id)
            ):
                schedules.retime(vehicle)
                self.hosted.replan(vehicle)

    def _attend(self, vehicle: int, risk: Risk, case: _Case, now_ms: int) -> Actions:
        hosted, ride = self.hosted, risk.ride
        set_id, name = hosted.sets[vehicle], hosted.ids[vehicle]
        savable = (
            hosted.rules.reauction
            and risk.pickup_ms is not None
            and now_ms < ride.request.latest_pickup_ms
        )
        is_news = risk.dropoff_ms != case.dropoff_ms or risk.pickup_ms not in (None, case.pickup_ms)
        if risk.late and is_news and (case.attempts or not savable):
            case.pickup_ms, case.dropoff_ms = risk.pickup_ms, risk.dropoff_ms
            yield Late(set_id, now_ms, name, ride.request.id, risk.pickup_ms, risk.dropoff_ms)
        if now_ms >= case.due_ms:
            # One incident sends many riders to auction at once, so the first retries come quickly.
            wait_ms = hosted.rules.retry_ms
            if savable:
                wait_ms = min(hosted.rounds.length_ms << min(case.attempts, 20), wait_ms)
                case.attempts += 1
                yield Announcement(
                    set_id, now_ms, ride.request, ride.version + 1, case.attempts, name
                )
            case.due_ms = hosted.rounds.at_or_after(now_ms + wait_ms)
            yield WakeAt(case.due_ms, Step.OPEN)
