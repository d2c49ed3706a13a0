"""A source that takes bookings under a feed's hours, in simulated time."""

from datetime import datetime

from odt_stream.protocol.booking import Book, Progress
from odt_stream.runtime.nodes import roles
from odt_stream.runtime.nodes.launch import Launch
from odt_stream.services import SERVICES
from tests.flex_kit import flex_feed, road


def test_a_source_keeps_the_feeds_local_time_and_date_when_it_starts_again(loopback, tmp_path):
    files = {"network": road(tmp_path / "road"), "flex": flex_feed(tmp_path / "feed")}
    launch = Launch("main", None, files | {"vehicles": 1}, SERVICES, None)

    def answer(name, at, origin="A"):
        loopback.now_s, world = datetime.fromisoformat(at).timestamp(), launch.world()
        loopback.start(world, roles.source(world, 1, True, ()))
        loopback.run(2)
        loopback.say(Book(name, origin, "C"))
        loopback.run(2)
        loopback.stop("demand")
        told = next(each for each in loopback.heard(Progress) if each.id == name)
        return told.status, told.reason

    status, reason = answer("evening", "2027-01-15T17:30Z")
    assert status == "rejected"
    assert reason.startswith("a pickup at 18:30:0")
    closed = "the service does not run between these places on Sat 16 Jan 2027"
    assert answer("weekend", "2027-01-16T09:00Z") == ("rejected", closed)
    assert answer("monday", "2027-01-18T07:30Z") == ("waiting", "")
    assert not launch.world(with_demand=False).coverage
