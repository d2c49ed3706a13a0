"""The shipped secured and on-board configurations, on real Mosquittos."""

import getpass
import shutil
import subprocess

import pytest

from odt_stream.runtime.mqtt.embedded_broker import free_port
from tests.conftest import program
from tests.kit import odt, write
from tests.runtime.kit import PREFIX, ROOT, Client, is_listening, until
from tests.runtime.planner_kit import CARPOOL, JOURNEY, check_answers, timetable

pytestmark = pytest.mark.slow

USERS = {name: f"secret-of-{name}" for name in ("office", "app", "V1", "V2")}
# Started as root, Mosquitto would become a user who cannot read the test's folder.
AS_ME = f"user {getpass.getuser()}\n"


def shipped(name, **changes):
    text = (ROOT / "brokers" / name).read_text()
    for old, new in changes.items():
        text = text.replace(old, str(new))
    return AS_ME + text


class Secured:
    def __init__(self, city):
        folder, self.city = city.folder, city
        self.ca_file, self.office_port = folder / "broker.crt", free_port()
        key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout broker.key"
        names = "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
        command = [program("openssl"), *f"req -x509 {key} {names} -out broker.crt".split()]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        passwords = write(folder / "passwords", "\n".join(map(":".join, USERS.items())))
        subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
        shutil.copy(ROOT / "brokers/secured.acl", folder)
        changes = {
            "8883 0.0.0.0": f"{city.port} 127.0.0.1",
            "listener 8884": f"listener {self.office_port}",
            "/etc/mosquitto/odt": folder,
        }
        self.broker = city.broker(shipped("secured.conf", **changes))
        until(lambda: is_listening(self.office_port), "the second listener")
        self.office = {
            "ODT_BROKER": f"mqtts://127.0.0.1:{self.office_port}",
            "ODT_CA_FILE": str(self.ca_file),
            "ODT_USERNAME": "office",
            "ODT_PASSWORD": USERS["office"],
        }

    def client(self, user, *filters):
        port = self.office_port if user == "office" else self.city.port
        return Client(port, *filters, login=(user, USERS[user]), ca_file=self.ca_file)


@pytest.fixture
def secured(city):
    terms = {"auction": 10, "max_wait": 86_400, "max_delay": 86_400, "idle": "stay"}
    city.scenario("id,start,capacity\nV1,A,4\nV2,K,4", **terms)
    return Secured(city)


def test_a_wrong_password_and_an_unknown_certificate_are_refused(city, secured):
    wrong = city.node("traffic", **secured.office | {"ODT_PASSWORD": "a-wrong-guess"})
    distrusting = city.node("radio", **secured.office | {"ODT_CA_FILE": ""})
    assert "Not authorized" in wrong.error()
    assert "a-wrong-guess" not in wrong.log.read_text()
    assert "certificate verify failed" in distrusting.error()


def test_a_vehicle_cannot_speak_as_another_or_as_the_office(secured):
    forged = ["v2v/0/claim/V2", "v2v/0/cancel/@rider", "vehicle/V2/alighted", "presence/V2/gone"]
    forged += ["telemetry/V2/door", "journal/V2/entries", "node/demand/clock", "booking/r/unbook"]
    with secured.client("office", "#") as office, secured.client("V1", "v2v/#") as vehicle:
        for topic in [*forged, "v2v/0/claim/V1"]:
            vehicle.say(topic, {})
        until(lambda: office.heard, "its own claim")
        assert [message.topic for message in office.heard] == [PREFIX + "v2v/0/claim/V1"]


def test_an_app_asks_the_planner_and_a_vehicle_neither_asks_nor_listens(city, secured):
    city.node("planner", "--gtfs", timetable(city.folder), **secured.office).wait_for("serving")
    with (
        secured.client("office", "journey/#", "booking/#", "vehicle/#") as office,
        secured.client("app", "journey/#") as app,
        secured.client("V1", "journey/#", "v2v/#") as vehicle,
    ):
        for kind, ask in (("ask", JOURNEY), ("carpool", CARPOOL)):
            vehicle.say(f"journey/denied/{kind}", {**ask, "id": "denied"})
        for kind in ("journeys", "matches", "declined"):
            app.say(f"journey/denied/{kind}", {"id": "denied"})
        check_answers(app)
        # The broker keeps each client's order, so these come after all that was let through.
        vehicle.say("v2v/0/claim/V1", {})
        vehicle.say("vehicle/V1/last", {})
        app.say("booking/last/book", {})
        until(lambda: sum("last" in m.topic for m in list(office.heard)) == 2, "the last words")
        until(lambda: vehicle.heard, "its own claim")
        assert [m.topic for m in office.heard if "denied" in m.topic] == []
        assert [m.topic for m in vehicle.heard] == [PREFIX + "v2v/0/claim/V1"]
        assert {m.topic.split("/")[-1] for m in app.heard} == {"journeys", "matches", "declined"}


def test_odt_live_logs_in_and_keeps_the_password_out_of_its_folder(city, secured):
    demand = write(city.folder / "demand.csv", "id,time,origin,destination\nr,0,A,B")
    access = ["--broker", secured.office["ODT_BROKER"], "--ca-file", secured.ca_file]
    access += ["--username=office", "--password-file", write(city.folder / "pw", USERS["office"])]
    flags = ["--demand", demand, "--speed=1000", "--headless", "--out", city.out]
    done = odt("live", city.folder / "scenario.toml", *access, *flags)
    assert (done.returncode, city.result().summary["served"]) == (0, 1)
    written = done.stderr.encode() + b"".join(path.read_bytes() for path in city.out.iterdir())
    assert b"secret-of" not in written


def test_a_real_vehicle_that_is_cut_off_and_killed_finishes_its_ride(city, secured):
    port = free_port()
    changes = {
        "listener 1883": f"listener {port}",
        "BROKER_HOST:8883": f"127.0.0.1:{city.port}",
        "/etc/odt/ca.crt": secured.ca_file,
        "VEHICLE": "V1",
        "PASSWORD": USERS["V1"],
    }
    city.broker(shipped("onboard.conf", **changes), port)
    edge = city.node("vehicle", ODT_ID="V1", ODT_BROKER=f"mqtt://127.0.0.1:{port}")
    source = city.node("source", "--speed=20", **secured.office)
    recorder = city.node("recorder", **secured.office)

    def press(event, stops_left):
        def is_taken():
            cab.say("telemetry/V1/door", {"vehicle": "V1", "request": "r", "event": event})
            stops = cab.last("display/V1/stops").get("stops")
            return stops is not None and [stop["action"] for stop in stops] == stops_left

        cab.heard.clear()
        until(is_taken, event)

    with Client(port, "display/V1/stops") as cab, secured.client("app", "booking/#") as app:
        app.book("r", "A", "C", "assigned")
        press("boarded", ["dropoff"])
        app.book("r", "A", "C", "aboard")
        secured.broker.kill()
        edge.kill()
        cab.heard.clear()
        edge.start().wait_for("connected")
        assert until(lambda: cab.last("display/V1/stops"), "stops")["stops"][0]["node"] == "C"
        press("alighted", [])
        secured.broker.start()
        assert app.book("r", "A", "C", "served")["vehicle"] == "V1"
    until(lambda: city.recorded('"ended"') and city.recorded('"alighted":{'), "the journal")
    assert [node.stop()["dropped"] for node in (edge, source, recorder)] == [0, 0, 0]
    assert city.result().violations() == []
    assert city.result()["r"].startswith("V1 ")
    kept = [*city.out.iterdir(), *city.folder.glob("state/*/*"), *city.folder.glob("*.log")]
    assert not any(b"secret-of" in path.read_bytes() for path in kept)
