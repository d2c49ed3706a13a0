import asyncio
import json
import subprocess
import threading
from contextlib import asynccontextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import aiomqtt
import pytest

from odt_stream.demo.town import town_streets
from odt_stream.demo.transit import TownTransit
from odt_stream.formats.download import fetch
from odt_stream.formats.transit.stations import read_gbfs
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.network.transit.predictions import Bulletin, TripUpdate
from odt_stream.protocol.codec import Topics
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.services import SERVICES
from odt_stream.services.planner.agent import TRUSTED_MS, PlannerAgent, Polled
from odt_stream.services.planner.loading import PlannerInputs, live_feeds
from odt_stream.services.planner.messages import Ask
from odt_stream.services.planner.worker import MAX_WAITING, PlannerService
from tests.formats.transit.test_realtime import BUS, encoded, update
from tests.journeys.kit import moment
from tests.journeys.test_on_demand import gbfs
from tests.kit import ODT, write

EIGHT_MS = 8 * 3_600_000
A_TO_E = {"origin": "stop:A", "destination": "stop:E", "max_walk_m": 0}


@pytest.fixture
def agent(city):
    planner = city(BUS)
    made = PlannerAgent(planner, moment(planner, "00:00"))
    made.eight_ms = moment(planner, "08:00")
    return made


@pytest.fixture
def website(tmp_path):
    """The URL at which the test's folder is served."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


class Client:
    def __init__(self, mqtt):
        self._mqtt = mqtt

    async def send(self, name, **terms):
        await self._mqtt.publish(f"odt/v1/t/journey/{name}/ask", json.dumps({"id": name, **terms}))

    async def hear(self):
        message = await asyncio.wait_for(anext(self._mqtt.messages), 120)
        return json.loads(message.payload)

    async def ask_until(self, holds):
        for number in range(600):
            await self.send(f"q{number}", **A_TO_E)
            if holds(answer := await self.hear()):
                return answer
            await asyncio.sleep(0.05)
        raise AssertionError(answer)


@asynccontextmanager
async def client_of(broker):
    async with aiomqtt.Client("127.0.0.1", broker.port) as mqtt:
        for kind in ("journeys", "declined"):
            await mqtt.subscribe(f"odt/v1/t/journey/+/{kind}")
        yield Client(mqtt)


@asynccontextmanager
async def served(agent, broker, *feeds):
    address, ready = BrokerAddress.parse(broker.url), asyncio.Event()
    service = PlannerService(
        agent, address, Topics("t", SERVICES), lambda: EIGHT_MS, feeds, poll_s=0.05
    )
    running = asyncio.create_task(service.run(ready.set))
    await asyncio.wait_for(ready.wait(), 30)
    async with client_of(broker) as client:
        yield client
    running.cancel()
    await asyncio.wait([running])


def arrival(answer):
    return answer["journeys"][0]["arrival"][11:16]


async def test_a_polled_delay_changes_the_answer_and_outlives_a_failed_download(
    agent, mosquitto, website, tmp_path
):
    feeds = live_feeds(PlannerInputs([], realtime=[f"{website}/feed.pb?key=secret"]))

    async with served(agent, mosquitto, *feeds) as client:
        assert arrival(await client.ask_until(lambda answer: answer["notices"])) == "08:40"
        (tmp_path / "feed.pb").write_bytes(encoded(agent.eight_ms, update(more="delay: 300")))
        assert arrival(await client.ask_until(lambda answer: not answer["notices"])) == "08:45"
        (tmp_path / "feed.pb").unlink()
        answer = await client.ask_until(lambda answer: answer["notices"])
    assert arrival(answer) == "08:45"
    assert answer["notices"] == [
        f"{website}/feed.pb cannot be read: File not found. What it last said stays in force."
    ]


async def test_the_loop_goes_on_declining_while_a_search_is_under_way(agent, mosquitto):
    release, search = threading.Event(), agent.receive

    def held_up(message, now_ms):
        assert release.wait(60)
        return search(message, now_ms)

    agent.receive = held_up

    async with served(agent, mosquitto) as client:
        for number in [0, *range(MAX_WAITING + 1)]:
            await client.send(f"q{number}", **A_TO_E)
        await client.send("odd", **A_TO_E, colour="red")
        early = [await client.hear() for _ in range(2)]
        release.set()
        (busy, odd), answered = early, [(await client.hear())["id"] for _ in range(MAX_WAITING)]
    assert (busy["id"], busy["busy"]) == (f"q{MAX_WAITING}", True)
    assert odd["reason"].startswith("colour: ")
    assert answered == [f"q{number}" for number in range(MAX_WAITING)]


async def test_the_node_answers_with_no_fleet_and_stops_on_sigterm(city, mosquitto, tmp_path):
    flags = ["--broker", mosquitto.url, "--run-id=t", "--state", tmp_path / "state"]
    flags += ["--gtfs", city.feed(BUS), "--realtime", tmp_path / "absent.pb"]

    with subprocess.Popen([*ODT, "node", "planner", *flags], stderr=subprocess.PIPE) as node:
        try:
            assert any(b'"serving"' in line for line in node.stderr)
            async with client_of(mosquitto) as client:
                await client.send("q", **A_TO_E, at="2024-03-25T07:00")
                assert arrival(await client.hear()) == "08:40"
        finally:
            node.terminate()
        assert (b"Traceback" in node.stderr.read(), node.wait(60)) == (False, 0)


def test_predictions_age_out_by_the_agents_clock(agent):
    bulletin = Bulletin("rt", "rt", agent.eight_ms - TRUSTED_MS, [TripUpdate("bus", delay_s=300)])
    list(agent.receive(Polled("rt", bulletin), EIGHT_MS))
    [fresh], [stale] = (agent.receive(Ask("q", **A_TO_E, at="08:00"), EIGHT_MS + k) for k in (0, 1))
    assert [answer.journeys[0]["legs"][0]["arrival_delay_s"] for answer in (fresh, stale)] == [
        300,
        0,
    ]
    assert "too long ago" in stale.notices[0]


def test_an_unknown_place_is_declined(agent):
    [answer] = agent.receive(Ask("q", "stop:A", "stop:nowhere"), EIGHT_MS)
    assert answer.reason == 'The destination "stop:nowhere" is not in the timetable.'


def test_the_town_offers_every_mode_and_its_taxis_feel_the_fleets_delays():
    streets = town_streets()
    agent = PlannerAgent(TownTransit(streets).planner(0), 0)

    def ask(origin, destination, *modes, limit=100):
        asked = Ask(
            "q",
            f"stop:{origin}",
            f"stop:{destination}",
            "2024-05-06T08:00",
            modes=modes,
            limit=limit,
            paths=True,
        )
        [answer] = agent.receive(asked, EIGHT_MS)
        return answer

    trips = [("west-end", "stadium"), ("foundry", "mill"), ("southbank", "hospital")]
    legs = [leg for trip in trips for j in ask(*trip, "all").journeys for leg in j["legs"]]
    assert {leg.get("vehicle", leg["mode"]) for leg in legs} >= {
        "walk",
        "bus",
        "metro",
        "taxi",
        "bike-share",
    }
    whole, short = ask(*trips[0], "all"), ask(*trips[0], "all", limit=3)
    assert (len(short.journeys), short.found) == (3, len(whole.journeys))
    assert min(j["cost"] for j in short.journeys) == min(j["cost"] for j in whole.journeys)

    before_s = ask(*trips[0], "taxi").journeys[0]["duration_s"]
    ends = zip(streets.edges.tails(), streets.edges.head, strict=True)
    jam = [EdgeUpdate(streets.ids[a], streets.ids[b], 60_000) for a, b in ends]
    list(agent.receive(EdgeTimes("traffic", 1, 0, (*jam, EdgeUpdate("no", "such"))), EIGHT_MS))
    assert ask(*trips[0], "taxi").journeys[0]["duration_s"] > 2 * before_s
    list(agent.receive(EdgeTimes("traffic", 2, 0, ()), EIGHT_MS))
    assert ask(*trips[0], "taxi").journeys[0]["duration_s"] == before_s


def test_gbfs_is_found_from_its_discovery_file(website, tmp_path):
    gbfs(tmp_path)
    write(tmp_path / "vehicle_types.json", '{"data": {"vehicle_types": [{"form_factor": "car"}]}}')
    names = ("station_information", "station_status", "vehicle_types")
    feeds = {"feeds": [{"name": name, "url": f"{website}/{name}.json"} for name in names]}
    for data in (feeds, {"en": feeds}):
        write(tmp_path / "gbfs.json", json.dumps({"data": data}))
        stations = read_gbfs(f"{website}/gbfs.json")
        assert [(s.id, s.mode, s.vehicles) for s in stations] == [
            ("A", "car-share", 3),
            ("K", "car-share", 3),
        ]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.pb cannot be read: No such file"):
        fetch(str(tmp_path / "gone.pb"))
