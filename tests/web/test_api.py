"""The HTTP API of a real run, with its real broker."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.kit import odt, write
from tests.web.kit import Outsider, events, live


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """Four nodes on the globe, 0.01° and a minute apart. No edge leads from D back to C."""
    folder = tmp_path_factory.mktemp("api")
    nodes = [f"{node},50,8.0{number}" for number, node in enumerate("ABCD")]
    edges = [f"{a},{b},715,60" for a, b in ("AB", "BA", "BC", "CB", "CD", "DA")]
    write(folder / "city/nodes.csv", "\n".join(["id,lat,lon", *nodes]))
    write(folder / "city/edges.csv", "\n".join(["from,to,length_m,travel_time_s", *edges]))
    with live(folder, network=folder / "city") as run:
        yield run


def follow(run, ride_id):
    with run.http.stream("GET", "/v1/events", params={"ride": ride_id}) as response:
        return [data for name, data in events(response) if name == "progress"]


def test_a_booking_gets_its_vehicle_and_times_and_can_be_followed_to_the_end(city):
    answer = city.book("a/b c", "50.0001,8.01", "node:D")
    ride = answer.json()
    assert (answer.status_code, ride["id"], ride["vehicle"]) == (201, "a/b c", "V1")
    assert ride["dropoff_s"] - ride["pickup_s"] == pytest.approx(120)
    last = follow(city, "a/b c")[-1]
    assert (last["status"], last["dropoff_s"]) == ("served", ride["dropoff_s"])
    assert city.http.get(answer.headers["Location"]).json() == last


def test_retries_with_one_key_book_once_even_at_the_same_moment(city):
    with city.http.stream("GET", "/v1/events") as response, ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda _: city.book("again", "A", "B"), range(5)))
        kinds = []
        for name, data in events(response):
            kinds.append(name)
            if name == "ended" and data["request"] == "again":
                break
    assert {(answer.status_code, answer.json()["id"]) for answer in answers} == {(201, "again")}
    assert kinds.count("booked") == 1
    assert {"claim", "progress"} <= set(kinds)
    assert city.book("again", "A", "C").status_code == 409


def test_a_ride_that_no_vehicle_could_give_is_rejected_with_the_reason(city):
    ride = city.http.post("/v1/rides", json={"origin": "A", "destination": "B", "seats": 9}).json()
    assert (ride["status"], ride["reason"]) == ("rejected", "the party is larger than any vehicle")
    assert city.http.delete(f"/v1/rides/{ride['id']}").status_code == 409


def test_a_ride_can_be_cancelled_twice_and_an_unknown_one_not_at_all(city):
    city.book("later", "A", "B", earliest_pickup_s=city.in_hours(20))
    for _ in range(2):
        assert city.http.delete("/v1/rides/later").json()["status"] == "cancelled"
    assert city.http.delete("/v1/rides/never").status_code == 404
    assert city.http.get("/v1/events?ride=never").status_code == 404


@pytest.mark.parametrize(
    ("path", "body", "cause"),
    [
        ("rides", '{"origin": "Z", "destination": "A"}', 'origin "Z" is not a node'),
        ("rides", '{"origin": "8,50", "destination": "A"}', "km from any street"),
        ("rides", '{"origin": "A", "destination": "B", "seats": -3}', "seats must be from 0"),
        ("rides", '{"origin": "A", "destination": "B", "seat": 3}', "seat: Extra inputs"),
        ("rides", '{"origin": "A", "destination": "B", "latest_dropoff_s": NaN}', "finite"),
        ("rides", '{"origin": "\\ud800", "destination": "B"}', "origin: "),
        ("rides", '{"origin": "A"', "body: JSON decode error"),
        ("delays", '{"from_node": "A", "to_node": "Z"}', '"Z" is not a node'),
        ("delays", '{"from_node": "D", "to_node": "C"}', 'No edge leads from "D" to "C"'),
        ("delays", '{"from_node": "A", "to_node": "B", "travel_time_s": 0}', "greater than 0"),
        ("delays", '{"from_node":"A","to_node":"B","travel_time_s":9,"closed":true}', "not both"),
    ],
)
def test_bad_input_is_refused_with_its_cause(city, path, body, cause):
    headers = {"Content-Type": "application/json"}
    answer = city.http.post(f"/v1/{path}", content=body, headers=headers)
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


def test_a_delay_is_announced_to_all_and_lengthens_the_next_ride(city):
    edge = {"from_node": "D", "to_node": "A"}
    with city.http.stream("GET", "/v1/events") as response:
        news = (data["updates"] for name, data in events(response) if name == "edge-times")
        assert city.http.post("/v1/delays", json=edge | {"travel_time_s": 90}).status_code == 202
        assert next(news) == [edge | {"time_ms": 90_000, "closed": False}]
        city.book("slowed", "D", "A")
        ride = follow(city, "slowed")[-1]
        assert ride["dropoff_s"] - ride["pickup_s"] == pytest.approx(90)
        city.http.post("/v1/delays", json=edge)
        assert next(news) == []


def test_a_ride_that_was_booked_over_mqtt_can_be_followed_here(city):
    with Outsider(city, "booking/+/progress") as client:
        client.say("booking/m/book", {"id": "m", "origin": "A", "destination": "B"})
        client.hear("booking/m/progress", status="served")
    assert follow(city, "m")[-1]["status"] == "served"


def test_nonsense_on_the_broker_stops_neither_the_run_nor_the_server(city):
    positions = {"party": "x", "at_ms": 1, "vehicles": ["nobody"], "x": [0], "y": []}
    drove = {"vehicle": "x", "nodes": [], "times_ms": [], "length_cm": 1, "riders": 0}
    plan = {"vehicle": "V1", "number": 99, "stops": [["pickup", "nowhere", 1, "r", 0]]}
    delay = {"reporter": "x", "from_node": "A", "to_node": "nowhere", "travel_time_s": -1}
    with Outsider(city, "booking/+/progress") as client:
        client.say("radio/x/positions", positions)
        client.say("vehicle/x/drove", drove)
        client.say("driver/V1/plan", plan)
        client.say("traffic/x/delay", delay)
        client.say("source/demand/closed", {"source": "demand"})
    city.book("after", "A", "B")
    assert follow(city, "after")[-1]["status"] == "served"
    with city.http.stream("GET", "/map/frames") as response:
        assert next(events(response))[1]["figures"]["served"] > 0


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "127.0.0.1.other.example"},
    ],
)
def test_the_pages_of_other_sites_cannot_post(city, headers):
    order = {"origin": "A", "destination": "B"}
    assert city.http.post("/v1/rides", json=order, headers=headers).status_code == 403


def test_a_body_over_the_limit_is_refused_whether_or_not_its_length_is_declared(city):
    body = b'{"from_node": "A", "to_node": "B"}'.ljust(4096)
    for content, status in ((body, 202), (body + b" ", 413), (iter([body, b" "]), 413)):
        headers = {"Content-Type": "application/json"}
        assert city.http.post("/v1/delays", content=content, headers=headers).status_code == status


def test_openapi_lists_the_public_routes_and_no_others(city):
    paths = city.http.get("/openapi.json").json()["paths"]
    assert {path: sorted(methods) for path, methods in paths.items()} == {
        "/v1/rides": ["post"],
        "/v1/rides/{id}": ["delete", "get"],
        "/v1/delays": ["post"],
        "/v1/journeys": ["post"],
        "/v1/carpools": ["post"],
        "/v1/travellers": ["post"],
        "/v1/travellers/{id}": ["delete", "get"],
        "/v1/events": ["get"],
        "/v1/health": ["get"],
    }


def test_a_browser_that_reads_nothing_holds_nobody_up(city):
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        stalled.connect(("127.0.0.1", city.http.base_url.port))
        stalled.sendall(b"GET /map/frames HTTP/1.1\r\nHost: localhost\r\n\r\n")
        city.book("meanwhile", "B", "A")
        assert follow(city, "meanwhile")[-1]["status"] == "served"


@pytest.mark.slow
def test_a_port_that_is_in_use_gets_one_message_and_no_run_folder(city, tmp_path):
    port = city.http.base_url.port
    done = odt("demo", "--port", port, "--out", tmp_path / "run")
    assert done.returncode == 2
    assert f"Cannot listen on 127.0.0.1, port {port}: Address already in use." in done.stderr
    assert not (tmp_path / "run").exists()
