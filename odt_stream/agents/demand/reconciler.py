"""Keeps a source and the vehicles agreed on who holds which ride, whatever messages are lost.

Each heartbeat says what a host's vehicles hold, and repeats their reports from stops. The source
takes from it what it had missed, and answers with what the vehicles have missed.
"""

from collections import defaultdict
from typing import Protocol

from odt_stream.agents.base import Actions
from odt_stream.agents.demand.assigner import Assigner
from odt_stream.agents.demand.rider import PATIENCE_MS, Rider
from odt_stream.agents.demand.riders import Riders
from odt_stream.model.lifecycle import Event, allows
from odt_stream.model.units import NEVER
from odt_stream.protocol.demand import ReportRefused
from odt_stream.protocol.driving import Alighted, AtStop, NoShow, Recall, Reconciliation
from odt_stream.protocol.presence import HEARTBEAT_MS, Heartbeat, Holding
from odt_stream.protocol.v2v import Claim

SILENCE_MS = 3 * HEARTBEAT_MS + HEARTBEAT_MS // 2
"""If no vehicle's heartbeat lists a ride for this long, it is auctioned again."""
NOT_THERE = "the rider was not there"


class _Source(Protocol):
    name: str
    assigner: Assigner

    def owns(self, request_id: str) -> bool: ...
    def end(self, request_id: str, event: Event, reason: str, now_ms: int) -> Actions: ...
    def reopen(self, request_id: str, now_ms: int) -> Actions: ...
    def announce_soon(self, rider: Rider, now_ms: int) -> Actions: ...


class Reconciler:
    """Without `wary`, no message can be lost or forged, and so every report is believed."""

    def __init__(self, source: _Source, riders: Riders, wary: bool) -> None:
        self._source, self._riders, self._wary = source, riders, wary
        self._heard_ms: dict[str, int] = {}
        """When each host's last heartbeat came."""
        self._hosts: dict[str, str] = {}
        """Of each vehicle that a heartbeat has named. Any other is taken to be its own host."""

    def on_report(self, report: AtStop, now_ms: int) -> Actions:
        """A rider has boarded, has alighted or was not there."""
        vehicle, request_id = report.vehicle, report.request
        rider = self._riders.find(request_id)
        if rider is None:
            return
        if self._wary and vehicle not in rider.held_by:
            yield ReportRefused(self._source.name, vehicle, request_id, report.kind)
        elif isinstance(report, NoShow):
            if rider.shuns(report) or (self._wary and rider.is_walking(report.at_ms)):
                return  # The rider could not have been there.
            if self._riders.get(request_id) and allows(rider.stage, "miss") and not rider.missed:
                rider.missed = vehicle, now_ms
                yield from self._riders.store(rider)
                yield from self._settle_no_show(rider, now_ms)
        elif rider.aboard in (None, vehicle):
            yield from self.board(rider, vehicle, now_ms)
            if isinstance(report, Alighted):
                is_there = report.node == rider.request.destination
                short = f'set down at node "{report.node}", short of the destination'
                yield from self._source.end(request_id, "alight", "" if is_there else short, now_ms)

    def board(self, rider: Rider, vehicle: str, now_ms: int) -> Actions:
        """The rider takes the first vehicle that stops, whichever it was expecting."""
        request_id, holder = rider.booking.id, rider.holder
        is_news, has_ended = rider.aboard is None, self._riders.get(request_id) is None
        if is_news:
            rider.board(vehicle, now_ms)
        if has_ended:
            yield from self._source.reopen(request_id, now_ms)
        elif is_news:
            yield from self._riders.store(rider)
        if is_news and self._wary and holder not in (None, vehicle):
            yield Reconciliation(str(holder), self._source.name, [], {request_id: NEVER})

    def settle_stops(self, rider: Rider, claim: Claim | Holding, now_ms: int) -> Actions:
        """The first claim that is heard fixes the stops, and one with others is void.

        Vehicles judge claims by version alone, so the holder may have given way to a void one. The
        ride is then announced again, with its stops and at a higher version.
        """
        if rider.request.has_choice and claim.stops:
            rider.choose(claim.stops, self._source.name, now_ms)
            if rider.told:
                yield from (*self._riders.store(rider), rider.told)
        if rider.has_stops_of(claim) or rider.is_outdated(claim):
            return
        may_stand = claim.vehicle == rider.holder or rider.is_won_by(claim.vehicle, claim.version)
        if may_stand and allows(rider.stage, "unassign"):
            rider.version = max(rider.version, claim.version)
            rider.unassign()
            yield from self._riders.store(rider)
            yield from self._source.announce_soon(rider, now_ms)

    def on_heartbeat(self, heartbeat: Heartbeat, now_ms: int) -> Actions:
        source, party = self._source, heartbeat.party
        received: dict[str, list[tuple[str, str]]] = defaultdict(list)
        called_off: dict[str, dict[str, int]] = defaultdict(dict)
        for report in heartbeat.reports:
            if source.owns(report.request):
                received[report.vehicle].append((report.request, report.kind))
                yield from source.assigner.receive(report, now_ms)
                if rider := self._riders.find(report.request):
                    rider.note_holder(report.vehicle)  # A vehicle repeats only its own rides'.
                yield from self.on_report(report, now_ms)
        vouched = set(heartbeat.requests)
        for holding in heartbeat.rides:
            self._hosts[holding.vehicle] = party
            if source.owns(holding.request):
                yield from self._on_holding(holding, now_ms)
                if self._is_called_off(holding):
                    called_off[holding.vehicle][holding.request] = holding.version
        vouched -= {h.request for h in heartbeat.rides}
        vouched |= {h.request for h in heartbeat.rides if h.request not in called_off[h.vehicle]}
        for rider in filter(None, map(self._riders.get, vouched)):
            rider.voucher, rider.vouched_ms = party, now_ms
        self._heard_ms[party] = now_ms
        for vehicle in sorted({*received, *filter(called_off.get, called_off)}):
            yield Reconciliation(vehicle, source.name, received[vehicle], called_off[vehicle])

    def on_last_will(self, party: str, now_ms: int) -> None:
        """It leaves the host one heartbeat in which to come back."""
        for rider in self._riders:
            if rider.voucher == party:
                rider.vouched_ms = min(rider.vouched_ms, now_ms + HEARTBEAT_MS - SILENCE_MS)

    def check(self, rider: Rider, now_ms: int) -> Actions:
        """Look after a ride that no heartbeat lists."""
        vehicle = rider.vehicle
        if rider.missed:
            yield from self._settle_no_show(rider, now_ms)
        elif vehicle and now_ms - rider.vouched_ms >= SILENCE_MS:
            yield Recall(vehicle, [rider.booking.id])
            if allows(rider.stage, "unassign"):
                rider.unassign()
                yield from self._riders.store(rider)
                yield from self._source.announce_soon(rider, now_ms)
            elif now_ms > max(rider.vouched_ms, rider.request.latest_dropoff_ms) + PATIENCE_MS:
                reason = f"contact with {vehicle} was lost with the rider on board"
                yield from self._source.end(rider.booking.id, "lose_contact", reason, now_ms)

    def _on_holding(self, holding: Holding, now_ms: int) -> Actions:
        """It stands for a claim that was lost, or shows that a lost vehicle is back."""
        vehicle = holding.vehicle
        if rider := self._riders.get(holding.request):
            is_news = rider.note_claim(holding)
            yield from self.settle_stops(rider, holding, now_ms)
            if not rider.missed and rider.accepts(holding):
                rider.claim(vehicle, holding.version, now_ms)
                is_news = True
            yield from self._riders.store(rider) if is_news else ()
        elif (rider := self._riders.unserved(holding.request)) and rider.aboard == vehicle:
            yield from self.board(rider, vehicle, now_ms)

    def _is_called_off(self, holding: Holding) -> bool:
        if rider := self._riders.get(holding.request):
            return bool(rider.missed) or rider.vehicle != holding.vehicle
        return not self._source.assigner.is_offering(holding.request)

    def _settle_no_show(self, rider: Rider, now_ms: int) -> Actions:
        """The rider may be in a vehicle that held the ride before, until that has been heard."""
        assert rider.missed
        finder, found_ms = rider.missed
        hosts = (self._hosts.get(each, each) for each in rider.held_by if each != finder)
        if not self._wary or all(self._heard_ms.get(host, -NEVER) > found_ms for host in hosts):
            yield from self._source.end(rider.booking.id, "miss", NOT_THERE, now_ms)
