"""The simulation of real vehicles passes, and fails when a means of recovery is taken out."""

import pytest

from odt_stream.agents.demand import reconciler, source
from odt_stream.agents.demand.booking_gateway import BookingGateway
from odt_stream.agents.driving import cab_monitor
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.agents.vehicles.reports import UnacknowledgedReports
from odt_stream.model.units import NEVER
from replay.faults.real_vehicles import judged

BELIEVING = reconciler.Reconciler.on_report


def believe_anyone(self, report, now_ms):
    if rider := self._riders.get(report.request):
        rider.note_holder(report.vehicle)
    return BELIEVING(self, report, now_ms)


def keep_acknowledging(self, answer, by_radio):
    self._reports.acknowledge(answer.vehicle, answer.received)


def notify_as_heard(self, request_id, now_ms):
    if ticket := self._open.get(request_id):
        yield from self._notify(ticket, *self._source.stage_of(request_id))


TAKEN_OUT = {
    "repeated reports": (UnacknowledgedReports, "add", lambda *_: None),
    "reopening": (source, "REOPENED_BY_BOARDING", ()),
    "calling off": (HostedVehicles, "on_reconciliation", keep_acknowledging),
    "the check of who reports": (reconciler.Reconciler, "on_report", believe_anyone),
    "noticing an empty cab": (cab_monitor, "OVERDUE_MS", NEVER),
    "noticing a stall": (cab_monitor, "STALL_MS", NEVER),
    "putting estimates back": (BookingGateway, "_update", notify_as_heard),
}


def violations(seeds):
    return ((seed, found) for seed in seeds for found in judged(seed).violations)


def test_a_few_seeds():
    """In the last, a van stops for a pickup where a rider on board is to get out only later."""
    assert list(violations([*range(30), 11_915])) == []


def test_a_standing_van_passes_its_rider_to_one_whose_clock_is_ahead():
    assert list(violations([2_362, 10_504, 17_448, 19_746])) == []


@pytest.mark.slow
def test_more_seeds():
    assert list(violations(range(30, 300))) == []


@pytest.mark.slow
@pytest.mark.parametrize("means", TAKEN_OUT)
def test_a_seed_fails_without(means, monkeypatch):
    monkeypatch.setattr(*TAKEN_OUT[means])
    assert next(violations(range(300)), None)
