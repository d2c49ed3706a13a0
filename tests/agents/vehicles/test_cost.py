"""Which cost a run's bids minimise."""

import pytest

from odt_stream.model.errors import InputError
from odt_stream.model.rules import VALUING_SLACK, Weights
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES


@pytest.mark.parametrize(
    ("given", "changes", "weights"),
    [
        ({}, {"max_wait": 60}, VALUING_SLACK),
        ({"strategy": "milp"}, {}, VALUING_SLACK),
        ({"strategy": "insertion"}, {}, Weights(1, 0, 0)),
        ({"delay_weight": 0}, {"max_wait": 60}, Weights(1, 0, 0)),
        ({}, {"delay_weight": 0.3}, Weights(1, 0, 0.3)),
        ({"time_weight": 2}, {"cost": "auto"}, VALUING_SLACK),
    ],
)
def test_a_weight_that_is_given_keeps_its_meaning(given, changes, weights):
    settings = Settings.checked(given, SERVICES).overridden(changes)
    assert settings.rules().weights == weights
    assert Settings.checked(settings.as_json(), SERVICES).rules().weights == weights


def test_a_weight_is_never_ignored_in_silence():
    with pytest.raises(InputError, match="either weights or cost auto"):
        Settings.checked({"cost": "auto", "delay_weight": 3}, SERVICES)


def test_a_rider_is_not_made_to_use_up_all_slack_to_save_a_little_driving(run):
    # V1 could take s along for 4 km more, which would leave r no time to spare. V2 needs 5 km.
    demand = "id,time,origin,destination\nr,0,C,K\ns,5,E,C"
    terms = {"strategy": "ornina", "max_delay": 250, "max_wait": 250}
    fleet = "id,start,capacity\nV1,C,4\nV2,H,4"
    assert run(demand, fleet, cost="weights", **terms).summary["shared_share"] == 1
    assert run(demand, fleet, **terms).summary["shared_share"] == 0
