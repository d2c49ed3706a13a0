"""What a vehicle does when traffic puts its promises at risk."""

from dataclasses import dataclass

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.dispatch.disruption import Risk
from odt_stream.protocol.v2v import Announcement, Late


@dataclass(slots=True)
class _Incident:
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
        self._incidents: dict[int, dict[str, _Incident]] = {}

    def open(self, book: BidBook) -> Actions:
        hosted, now_ms = self.hosted, book.round_ms
        for vehicle in hosted.disrupted():
            known = self._incidents.pop(vehicle, {})
            if not hosted.news.has_changed(vehicle):
                if known and all(incident.due_ms > now_ms for incident in known.values()):
                    self._incidents[vehicle] = known
                    continue
            elif hosted.rules.reauction:
                for ride, late, pickup_ms, _ in hosted.schedules.at_risk(vehicle):
                    if late and pickup_ms is not None:
                        hosted.reinsert(vehicle, ride)
            for risk in hosted.assess(vehicle):
                request_id = risk.ride.request.id
                incident = known.get(request_id) or _Incident(now_ms)
                self._incidents.setdefault(vehicle, {})[request_id] = incident
                yield from self._respond(vehicle, risk, incident, now_ms)

    def _respond(self, vehicle: int, risk: Risk, incident: _Incident, now_ms: int) -> Actions:
        hosted, ride = self.hosted, risk.ride
        set_id, name = hosted.sets[vehicle], hosted.ids[vehicle]
        can_auction = (
            hosted.rules.reauction
            and risk.pickup_ms is not None
            and now_ms < ride.request.latest_pickup_ms
        )
        is_news = risk.dropoff_ms != incident.dropoff_ms or risk.pickup_ms not in (
            None,
            incident.pickup_ms,
        )
        # A rider would wait on and on for a vehicle that may never set off.
        is_news &= risk.pickup_ms is None or not hosted.is_paused(vehicle)
        if risk.late and is_news and (incident.attempts or not can_auction):
            incident.pickup_ms, incident.dropoff_ms = risk.pickup_ms, risk.dropoff_ms
            yield Late(set_id, now_ms, name, ride.request.id, risk.pickup_ms, risk.dropoff_ms)
        if now_ms >= incident.due_ms:
            # One incident sends many riders to auction at once, so the first retries come quickly.
            wait_ms = hosted.rules.retry_ms
            if can_auction:
                wait_ms = min(hosted.rounds.length_ms << min(incident.attempts, 20), wait_ms)
                incident.attempts += 1
                yield Announcement(
                    set_id, now_ms, ride.request, ride.version + 1, incident.attempts, name
                )
            incident.due_ms = hosted.rounds.at_or_after(now_ms + wait_ms)
            yield WakeAt(incident.due_ms, Step.OPEN)
