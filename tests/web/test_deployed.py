"""A deployed map's server, with the real agents in virtual time and a broker in memory."""

import asyncio
import json
from dataclasses import replace

import httpx
import pytest
from fastapi import APIRouter, FastAPI

from odt_stream.protocol.booking import Book, BookingRecord
from odt_stream.protocol.codec import Topics, encode
from odt_stream.protocol.demand import Closed, Ended, Reopened
from odt_stream.protocol.driving import CabStatus
from odt_stream.protocol.nodes import Alive, Ping
from odt_stream.protocol.presence import Heartbeat
from odt_stream.protocol.request_list import RequestList
from odt_stream.protocol.traffic import Delay
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.scenario import agents
from odt_stream.scenario.world import LiveAccess
from odt_stream.services import SERVICES
from odt_stream.web import api, streams, views
from odt_stream.web.bookings import Bookings
from odt_stream.web.client import RunClient
from odt_stream.web.config import Deployment, Endpoint, ServerConfig
from odt_stream.web.health import PING, HealthMonitor
from odt_stream.web.map_node import needed_nodes

# V2 and V3 never start, and V3's shift begins at noon.
FLEET = "id,start,capacity,shift_start\nV1,A,4,\nV2,K,4,\nV3,K,4,12:00"
STREET = {"from_node": "A", "to_node": "B", "closed": True}


class Client(RunClient):
    """All answers come at once, so it need not wait long for one that does not."""

    async def wait_for(self, wanted, timeout_s):
        found = []
        with self.listening(lambda m: m and wanted(m) and found.append(m)):
            await asyncio.sleep(0)
        return found[0] if found else None


class Service:
    """It is also the server's connection."""

    connected = True

    def __init__(self, world):
        self.world, self.topics, self.sent = world, Topics("main", SERVICES), []
        self.nodes, self.dead = needed_nodes(world), set()
        own = "V1", world.fleet[:1]
        fleet = [agents.vehicle_host(world, *own), agents.simulated_drivers(world, *own)]
        parts = [*fleet, agents.source(world), agents.radio(world), *agents.news(world)]
        self.scheduler = EventScheduler(parts, 0)
        self.scheduler.start()
        self.start_server()
        self.run(10)

    def start_server(self):
        world, broker = self.world, BrokerAddress("127.0.0.1", 0)
        run = world.router.streets, world.fleet, world.settings, 0
        config = ServerConfig("", *run, broker, self.topics, Endpoint(), Deployment(self.nodes))
        self.client = Client(config)
        self.client.connection, self.client.connected_s = self, -60
        self.monitor = HealthMonitor(self.client, lambda: self.scheduler.now_ms / 1000)
        self.bookings = Bookings(self.client, self.monitor)
        routes, app = APIRouter(), FastAPI()
        api.add_routes(routes, self.client, self.bookings, self.monitor, [])
        app.include_router(routes)
        self.http = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://map")

    def listen(self, topic_filter, wanted):
        pass

    def publish(self, topic, payload):
        (message,) = self.topics.decode(topic, payload)
        self.sent.append(message)
        asyncio.get_running_loop().call_soon(lambda: self.hear(*self.answers(message)))

    def answers(self, message):
        if isinstance(message, Ping):
            return [Alive(node, True) for node in self.nodes if node not in self.dead]
        scheduler, said = self.scheduler, []
        for number in scheduler.listeners(message):
            if scheduler.agents[number].name not in self.dead:
                scheduler.deliver(number, message)
        scheduler.deliver_at_once(said)
        return said

    def hear(self, *messages):
        for message in messages if self.connected else ():
            self.client._on_payload(self.topics.of(message), encode(message))

    def run(self, seconds):
        scheduler, until_ms = self.scheduler, self.scheduler.now_ms + seconds * 1000
        while scheduler.next_alarm_ms <= until_ms:
            scheduler.fire_alarms()
            scheduler.deliver_at_once(said := [])
            self.hear(*said)
        scheduler.now_ms = until_ms
        self.hear(*self.answers(PING))

    def run_unheard(self, seconds):
        self.connected = False
        self.run(seconds)
        self.connected = True

    def compare_with_sources(self):
        for question in self.client.map_state.ask_sources():
            self.hear(*self.answers(question))

    async def book(self, key, origin="C", destination="E", **more):
        order = {"origin": origin, "destination": destination} | more
        return await self.http.post("/rides", json=order, headers={"Idempotency-Key": key})

    async def status(self, key, method="GET"):
        answer = await self.http.request(method, f"/rides/{key}")
        return answer.json().get("status", answer.status_code)

    async def health(self):
        answer = await self.http.get("/health")
        missing = [each["name"] for each in answer.json()["missing"]]
        return answer.status_code, answer.json()["status"], missing

    def frame(self):
        return views.frame(self.client.config, self.client.map_state, self.monitor)


@pytest.fixture
def service(run):
    world = run.load("id,time,origin,destination\nfiled,0,A,A", FLEET, resilient=True, range=20_000)
    return Service(replace(world, live=LiveAccess(watched=True, stay_open=True)))


async def test_a_new_server_follows_and_cancels_a_ride_that_it_never_heard_of(service):
    await service.book("held")
    service.run(20)
    service.start_server()
    assert await service.status("held") == "assigned"
    service.start_server()
    assert (await service.book("held")).status_code == 201
    assert (await service.book("held", "B")).status_code == 409
    service.start_server()
    assert await service.status("held", "DELETE") == "cancelled"


async def test_an_id_that_the_source_does_not_have_is_not_found(service):
    for key in ("never", "x" * 101, ""):
        assert [await service.status(key, method) for method in ("GET", "DELETE")] == [404, 404]


async def test_what_happened_without_the_broker_is_known_once_it_is_back(service):
    await service.book("r")
    # V1 needs two minutes to C, and two more to E.
    service.run_unheard(180)
    assert await service.status("r", "DELETE") == 409
    assert await service.status("r") == "aboard"
    service.run_unheard(180)
    assert await service.status("r") == "served"


async def test_the_stream_of_a_ride_ends_although_its_ending_was_missed(service):
    await service.book("r")
    stream = streams.progress(service.client, service.bookings, service.bookings.latest["r"])
    await anext(stream)
    service.run_unheard(400)
    rest = [await anext(stream) for _ in range(3)]
    assert json.loads(rest[1].partition(b"data: ")[2])["status"] == "served"
    assert rest[2] == streams.event("end")


async def test_the_answer_to_another_enquiry_is_not_taken_for_its_own(service):
    await service.book("r")
    asyncio.get_running_loop().call_soon(service.hear, BookingRecord("r", "an earlier token"))
    assert (await service.bookings.look_up("r")).status == "waiting"


async def test_of_two_bookings_with_one_key_at_once_only_one_is_confirmed(service):
    answers = await asyncio.gather(service.book("r", "B"), service.book("r", "C"))
    assert [answer.status_code for answer in answers] == [201, 409]


async def test_without_its_source_only_a_served_ride_is_answered_and_nothing_is_sent(service):
    await service.book("done")
    service.run(400)
    await service.book("open")
    service.dead, service.sent = {"demand"}, []
    assert await service.status("done") == "served"
    for key in ("open", "never"):
        assert [await service.status(key, method) for method in ("GET", "DELETE")] == [503, 503]
    refusal = await service.book("new")
    assert refusal.status_code == 503
    assert 'The source "demand" does not answer.' in refusal.json()["detail"]
    assert {message.kind for message in service.sent} == {"enquiry"}


@pytest.mark.parametrize(
    ("node", "code", "status"),
    [("demand", 503, "down"), ("radio", 503, "down"), ("traffic", 200, "degraded")],
)
async def test_health_names_a_node_until_it_is_back(service, node, code, status):
    service.dead = {node}
    service.run(9)
    assert await service.health() == (200, "degraded", ["V2"])
    service.run(1)
    assert await service.health() == (code, status, [node, "V2"])
    assert (node in (await service.http.get("/health")).json()["detail"]) == (status == "down")
    assert [node in alert for alert in service.frame()["alerts"]] == [True]
    service.dead = set()
    service.run(1)
    assert await service.health() == (200, "degraded", ["V2"])


async def test_a_node_that_has_no_clock_yet_is_told_from_one_that_is_dead(service):
    service.hear(Alive("demand", has_clock=False))
    detail = (await service.http.get("/health")).json()["detail"]
    assert detail.startswith('Node "demand" is waiting for the run to start')


async def test_without_the_broker_health_blames_nothing_else(service):
    service.connected = False
    service.run(60)
    assert await service.health() == (503, "down", ["broker"])
    assert (await service.book("r")).json() == {"detail": "The broker is lost."}


async def test_with_one_source_of_two_down_a_booking_with_no_key_goes_to_the_other(service):
    service.nodes["north"] = service.nodes["demand"]
    service.client.rules = replace(service.client.rules, sources=("demand", "north"))
    service.run(1)
    assert service.bookings.new_id().startswith("web-")
    service.dead = {"demand"}
    service.run(10)
    assert await service.health() == (200, "degraded", ["demand", "V2"])
    assert service.bookings.new_id().startswith("north/web-")
    service.dead = {"demand", "north"}
    service.run(10)
    assert await service.health() == (503, "down", ["demand", "north", "V2"])


async def test_a_delay_is_refused_from_the_moment_that_the_traffic_node_dies(service):
    assert (await service.http.post("/delays", json=STREET)).status_code == 202
    service.dead = {"traffic"}
    refusal = await service.http.post("/delays", json=STREET)
    assert refusal.status_code == 503
    assert refusal.json()["detail"].startswith('Node "traffic" does not answer')
    assert sum(isinstance(message, Delay) for message in service.sent) == 1


async def test_without_the_radio_only_a_ride_for_later_is_booked(service):
    await service.book("before")
    service.dead = {"radio"}
    refusal = await service.book("now")
    assert (refusal.status_code, '"radio"' in refusal.json()["detail"]) == (503, True)
    assert (await service.book("before")).status_code == 201
    assert (await service.book("later", earliest_pickup_s=7200)).status_code == 201
    assert [m.id for m in service.sent if isinstance(m, Book)] == ["before", "later"]


async def test_a_run_that_has_closed_misses_no_vehicle_and_takes_no_delay(service):
    service.hear(Closed("demand"))
    assert await service.health() == (200, "ok", [])
    assert (await service.http.post("/delays", json=STREET)).status_code == 503


async def test_a_van_that_never_started_or_has_stalled_does_not_show_as_idle(service):
    assert service.frame()["trouble"] == {1: "offline", 2: "offline"}
    service.answers(CabStatus("V1", "stalled", 0))
    service.run(10)
    assert service.frame()["trouble"][0] == "stalled"
    assert await service.health() == (200, "degraded", ["V1", "V2"])
    service.answers(CabStatus("V1", "working", 0))
    service.run(10)
    assert 0 not in service.frame()["trouble"]
    # Positions come every 5 s, and a vehicle may miss three.
    service.run_unheard(17)
    assert 0 not in service.frame()["trouble"]
    service.run_unheard(1)
    assert service.frame()["trouble"][0] == "offline"


async def test_the_map_catches_up_with_riders_and_schedules_that_it_missed(service):
    def shown():
        service.compare_with_sources()
        service.run(10)
        frame = service.frame()
        return [rider[0] for rider in frame["riders"]], frame["load"][0], frame["busy"][0]

    await service.book("r")
    service.run(20)
    service.start_server()
    assert shown() == (["r"], 0, 1)
    service.run_unheard(120)
    assert shown() == ([], 1, 1)
    service.run_unheard(200)
    assert shown() == ([], 0, 0)


async def test_a_list_does_not_undo_what_has_happened_since_it_was_asked_for(service):
    await service.book("r")
    map_state = service.client.map_state
    (stale,) = service.answers(*map_state.ask_sources())
    service.hear(Ended("demand", "r", "rejected", ""), stale)
    assert map_state.rider("r").status == "rejected"
    map_state.ask_sources()
    service.hear(stale)
    assert map_state.rider("r").status == "rejected"
    (question,) = map_state.ask_sources()
    service.hear(Reopened("demand", "r"), RequestList("demand", question.token, [], ["r"]))
    assert list(map_state.open) == ["r"]


async def test_a_heartbeat_of_the_last_release_leaves_the_schedule_alone(service):
    await service.book("r")
    service.run(20)
    service.hear(Heartbeat("V1", ["r"]))
    assert service.frame()["busy"][0] == 1
