import asyncio
import json

import aiomqtt
import pytest

from odt_stream.model.traffic import EdgeUpdate
from odt_stream.network.transit.predictions import Bulletin, TripUpdate
from odt_stream.protocol.traffic import EdgeTimes
from odt_stream.services.carpool.answers import CarpoolAnswerer
from odt_stream.services.carpool.messages import (
    CarpoolArea,
    CarpoolAsk,
    CarpoolOffer,
    CarpoolRequest,
)
from odt_stream.services.carpool.planner import warm_up
from odt_stream.services.carpool.search import labels
from odt_stream.services.planner.agent import PlannerAgent, Polled
from odt_stream.services.planner.loading import PlannerInputs, load_planner
from tests.journeys.kit import feed, lon, moment, street
from tests.services.planner.test_service import EIGHT_MS, served

OFFER, REQUEST = CarpoolOffer("o", "A", "D"), CarpoolRequest("r", "B", "stop:K")


def agent_with(folder, network):
    gtfs = feed(folder / "gtfs", "bus: D 08:05, K 08:10")
    planner = load_planner(PlannerInputs([gtfs], network))
    made = PlannerAgent(planner, moment(planner, "00:00"), [CarpoolAnswerer])
    made.eight_ms = moment(planner, "08:00")
    return made


@pytest.fixture
def agent(tmp_path):
    return agent_with(tmp_path, street(tmp_path / "street"))


def ask(agent, offer=OFFER, request=REQUEST):
    [answer] = agent.receive(CarpoolAsk("q", (offer,), (request,)), EIGHT_MS)
    return answer


def gist(agent):
    [match] = ask(agent).matches
    return match["dropoff"], match["cost_s"]


def test_delays_of_roads_and_buses_change_the_match(agent):
    assert gist(agent) == ("D", 180 + 600)
    list(agent.receive(EdgeTimes("traffic", 1, 0, (EdgeUpdate("C", "D", 120_000),)), EIGHT_MS))
    assert gist(agent) == ("D", 240 + 600)
    bulletin = Bulletin("rt", "rt", agent.eight_ms, [TripUpdate("bus", delay_s=1200)])
    list(agent.receive(Polled("rt", bulletin), EIGHT_MS))
    assert gist(agent) == ("K", 1080 + 660)


def test_news_from_the_very_start_of_a_run_is_heeded(agent):
    list(agent.receive(EdgeTimes("traffic", 0, 0, (EdgeUpdate("C", "D", 120_000),)), 0))
    assert gist(agent) == ("D", 240 + 600)


def test_after_a_rehearsal_an_ask_compiles_no_search(agent):
    warm_up()
    assert len(labels._run.signatures) == 1
    assert gist(agent) == ("D", 180 + 600)
    assert len(labels._run.signatures) == 1


def test_one_pair_that_is_not_matched_is_told_why(agent):
    answer = ask(agent, CarpoolOffer("o", "A", "D", "07:00", max_detour_s=60))
    reason = "There is no carpool within the driver's longest detour."
    assert (answer.unmatched_offers, answer.unmatched_requests) == ({"o": reason}, {"r": reason})
    answer = ask(agent, request=CarpoolRequest("r", "B", "K", pickup_area=CarpoolArea(around="B")))
    assert answer.unmatched_requests["r"].startswith("An area has either minutes")


def test_what_spoils_the_whole_ask_is_declined(agent, tmp_path):
    assert "within a day" in ask(agent, CarpoolOffer("o", "A", "D", "2024-03-27T08:00")).reason
    assert ask(agent_with(tmp_path, None)).reason.startswith("Carpools need streets")


async def test_any_mqtt_client_can_send_offers_and_requests(agent, mosquitto):
    around_c = [[-1, lon("C") - 1e-3], [-1, lon("C") + 1e-3], [1, lon("C")]]
    offer = {"id": "o", "origin": "A", "destination": "D"}
    request = {"id": "r", "origin": "B", "destination": "K", "pickup_area": {"polygon": around_c}}

    async with served(agent, mosquitto), aiomqtt.Client("127.0.0.1", mosquitto.port) as mqtt:
        for kind in ("matches", "declined"):
            await mqtt.subscribe(f"odt/v1/t/journey/q/{kind}")
        answers = []
        for offers in ([offer], [offer | {"seats": 3}]):
            payload = json.dumps({"id": "q", "offers": offers, "requests": [request]})
            await mqtt.publish("odt/v1/t/journey/q/carpool", payload)
            heard = await asyncio.wait_for(anext(mqtt.messages), 120)
            answers.append(json.loads(heard.payload))
        matched, declined = answers
    assert [(m["offer"], m["request"], m["pickup"]) for m in matched["matches"]] == [
        ("o", "r", "C")
    ]
    assert declined["reason"].startswith("offers.0.seats: ")
