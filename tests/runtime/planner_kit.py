"""A timetable for a deployment's planner, and the answers that it should give."""

import json
import shutil

from tests.journeys.kit import feed, street
from tests.runtime.kit import PREFIX, until

_AT = "2024-03-25T08:00"
JOURNEY = {"origin": "stop:D", "destination": "stop:K", "at": _AT, "fastest": True}
CARPOOL = {
    "offers": [{"id": "o", "origin": "A", "destination": "D", "at": _AT}],
    "requests": [{"id": "r", "origin": "B", "destination": "K", "at": _AT}],
}


def timetable(folder):
    """Also gives the scenario's street latitudes and longitudes."""
    street(folder / "street")
    return shutil.make_archive(
        folder / "gtfs", "zip", feed(folder / "feed", "bus: D 08:05, K 08:10")
    )


def check_answers(client):
    def ask(name, kind, terms, answer):
        client.say(f"journey/{name}/{kind}", {"id": name, **terms})
        topic = f"{PREFIX}journey/{name}/{answer}"
        [heard] = until(lambda: [m for m in list(client.heard) if m.topic == topic], answer)
        return json.loads(heard.payload)

    [journey] = ask("j", "ask", JOURNEY, "journeys")["journeys"]
    assert journey["arrival"] == "2024-03-25T08:10:00+01:00"
    [match] = ask("c", "carpool", CARPOOL, "matches")["matches"]
    assert (match["pickup"], match["dropoff"]) == ("B", "D")
    assert ask("d", "carpool", {}, "declined")["reason"].startswith("offers: ")
