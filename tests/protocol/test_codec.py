import pytest
from hypothesis import given
from hypothesis import strategies as st

from odt_stream.protocol.codec import BadMessageError, Topics, encode, encode_batch
from odt_stream.protocol.driving import Boarded
from odt_stream.protocol.v2v import Bid, Cancellation
from odt_stream.services import SERVICES

TOPICS = Topics("demo", SERVICES)


def test_a_bid_is_readable_on_the_topic_of_its_set():
    bid = Bid(7, 1000, "V1", 240_000, "r")
    assert TOPICS.of(bid) == "odt/v1/demo/v2v/7/bid/V1"
    assert encode(bid) == b'{"set":7,"round_ms":1000,"vehicle":"V1","cost":240000,"request":"r"}'
    assert TOPICS.decode(TOPICS.of(bid), encode(bid)) == [bid]


@given(st.text(min_size=1))
def test_any_id_stays_one_level_of_a_topic(name):
    report = Boarded(name, "r", "A", 0)
    topic = TOPICS.of(report)
    assert topic.count("/") == 5
    assert not set(topic) & {"+", "#", "\0"}
    assert TOPICS.decode(topic, encode_batch([report, report])) == [report, report]


@pytest.mark.parametrize(
    ("topic", "payload", "problem"),
    [
        ("v2v/7/bid/V1", b"\xff", "Invalid JSON"),
        ("v2v/7/bid/V1", b'{"set": 7}', "round_ms: Field required"),
        ("v2v/7/shout/V1", b"{}", "no message of this kind"),
        ("v2v/8/bid/V1", encode(Bid(7, 0, "V1", 0, "r")), "belongs on another topic"),
        ("v2v/7/bid/V2", encode(Bid(7, 0, "V1", 0, "r")), "belongs on another topic"),
        ("v2v/7/cancel/V1", encode(Cancellation(7, 0, "r")), "belongs on another topic"),
        ("v2v/7/bid/@rider", encode(Bid(7, 0, "@rider", 0, "r")), "belongs on another topic"),
    ],
)
def test_a_bad_payload_is_refused_with_its_cause(topic, payload, problem):
    with pytest.raises(BadMessageError, match=problem):
        TOPICS.decode(TOPICS.prefix + topic, payload)
