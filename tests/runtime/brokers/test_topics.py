"""The access rules and the bridge keep step with the protocol."""

import pytest
from paho.mqtt.client import topic_matches_sub

from tests.runtime.brokers import vehicle_topics
from tests.runtime.brokers.vehicle_topics import TOPICS, is_on_board, table_of
from tests.runtime.kit import PREFIX, ROOT

SENT = vehicle_topics.sent("V1")


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    topics = vehicle_topics.heard("V1", tmp_path_factory.mktemp("vehicle"))
    # One from the host, the telematics and a duty, and one that only a service adds.
    assert {"v2v/0/claim/other", "telemetry/V1/fix", "journal/V1/receipt"} < topics
    assert "driver/V1/charter" in topics
    return topics


def lines(name, first_word):
    text = (ROOT / "brokers" / name).read_text().replace("%u", "V1").replace("VEHICLE", "V1")
    return [line.split()[1:] for line in text.splitlines() if line.startswith(first_word + " ")]


def allowed(right):
    return [each for rights, each in lines("secured.acl", "pattern") if right in rights]


def bridged(direction):
    return [each for each, way in lines("onboard.conf", "topic") if way in (direction, "both")]


def covered(topics, filters):
    return {t for t in topics if any(topic_matches_sub(each, PREFIX + t) for each in filters)}


def test_of_every_kind_it_is_known_whether_vehicles_send_it():
    unknown = [f"{k.channel}/{k.kind}" for k in TOPICS.kinds.values() if table_of(k) is None]
    assert unknown == [], "Add these to SENT, HEARD or NOT_SENT in vehicle_topics.py."


def test_the_access_rules_let_a_vehicle_send_and_hear_all_that_it_must(heard):
    assert SENT - covered(SENT, allowed("write")) == set()
    assert heard - covered(heard, allowed("read")) == set()


def test_the_bridge_carries_all_that_is_not_for_the_cab_alone(heard):
    for topics, direction in ((SENT, "out"), (heard, "in")):
        far = {topic for topic in topics if not is_on_board(topic)}
        assert covered(topics, bridged(direction)) == far, direction


def test_a_vehicle_can_send_nothing_in_the_name_of_another():
    others = vehicle_topics.sent("V2")
    assert len(others) == len(SENT)
    assert covered(others, allowed("write") + bridged("out")) == set()


def test_the_only_listener_without_access_rules_is_on_loopback():
    _, *listeners = (ROOT / "brokers/secured.conf").read_text().split("\nlistener ")
    unruled = [each.split()[:2] for each in listeners if "\nacl_file " not in each]
    assert unruled == [["8884", "127.0.0.1"]]
