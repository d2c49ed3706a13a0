import subprocess
import sys

import pytest

from odt_stream.agents.traffic import Traffic
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.protocol.driving import Boarded, Drove
from odt_stream.protocol.v2v import Allocation, Bid, Offer
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.storage.recorder import Recorder
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.agents import all_agents
from odt_stream.services import SERVICES
from tests.agents.vehicles.test_hosts import small_town

# V1 is the cheaper for r1, but is also the only one that can reach r2 in time.
FLEET = "id,start,capacity\nV1,C,1\nV2,G,1"
DEMAND = """
    id,time,origin,destination,earliest_pickup,latest_pickup
    r1,0,D,E,240,250
    r2,10,A,B,240,250
"""


def test_milp_moves_a_promised_ride_to_make_room_for_a_new_one(run):
    assert run(DEMAND, FLEET).summary["served"] == 1
    result = run(DEMAND, FLEET, strategy="milp")
    assert (result["r1"], result["r2"]) == ("V2 240-300", "V1 240-300")
    assert (result.summary["solves"], result.summary["solves_optimal"]) == (2, 2)
    assert result.said(Bid) == []


def test_milp_knows_only_the_vehicles_in_range(run):
    assert run(DEMAND, FLEET, strategy="milp", range=2500).summary["served"] == 1


def test_milp_sets_holds_auctions_while_its_set_stays_the_same(run):
    result = run(DEMAND, FLEET, strategy="milp-sets")
    assert result["r1"] == "V1 240-300"
    assert result.said(Allocation) == []


def test_milp_sets_solves_again_when_a_vehicle_comes_into_range(run):
    # V2 is out of range when r1 calls, and then carries r0 to r1's door.
    demand = "id,time,origin,destination,earliest_pickup\nr0,0,H,D,0\nr1,0,D,E,500"
    fleet = "id,start,capacity\nV1,C,1\nV2,H,1"
    assert run(demand, fleet, range=1500)["r1"] == "V1 500-560"
    assert run(demand, fleet, range=1500, strategy="milp-sets")["r1"] == "V2 500-560"


@pytest.mark.parametrize("cancel_s", [10.3, 10.5])
def test_a_rider_who_cancels_during_a_solve_is_not_fetched(run, cancel_s):
    demand = f"""
        id,time,origin,destination,earliest_pickup,latest_pickup,cancel_time
        r1,0,D,E,240,250,{cancel_s}
        r2,10,A,B,240,250,
    """
    result = run(demand, FLEET, strategy="milp")
    assert result["r1"] == "cancelled: the rider cancelled"
    assert [drive.vehicle for drive in result.said(Drove) if drive.vehicle == "V2"] == []


@pytest.mark.parametrize("booked_s", [0, 30], ids=["before the jam", "after it"])
def test_a_ride_goes_to_the_vehicle_that_a_jam_does_not_hold_up(run, booked_s):
    demand = f"id,time,origin,destination,earliest_pickup\nr1,{booked_s},D,E,300"
    world = run.load(demand, FLEET, strategy="milp")
    jam = [(10_000, EdgeUpdate("C", "D", 900_000, False))]
    agents = [agent for agent in all_agents(world) if not isinstance(agent, Traffic)]
    agents.append(Traffic(jam, world.router.streets, world.settings.rules()))
    said = []
    agents.append(Recorder(lambda _, message: said.append(message), SERVICES))

    run_virtual(EventScheduler(agents, world.start_ms))

    assert [(m.vehicle, m.at_ms) for m in said if isinstance(m, Boarded)] == [("V2", 300_000)]


def test_a_large_set_is_solved_in_part_and_not_called_optimal(run):
    fleet = "\n".join(["id,start,capacity", *(f"V{n:02},K,1" for n in range(60)), "V99,B,1"])
    demand = "id,time,origin,destination\nr1,0,A,B\nr2,0,J,I"
    one, many = (run(demand, fleet, hosts, strategy="milp") for hosts in (1, 61))
    assert (one["r1"], one["r2"]) == (many["r1"], many["r2"]) == ("V99 61-121", "V00 61-121")
    assert one.said(Allocation) == many.said(Allocation)
    assert (one.summary["solves_optimal"], len(one.said(Offer))) == (0, 41)


@pytest.mark.parametrize(
    ("strategy", "range_m"),
    [("milp", 700), ("milp-sets", 700), ("milp", None)],
)
def test_one_host_of_many_vehicles_equals_many_hosts_of_one(run, strategy, range_m):
    world = small_town(strategy=strategy, range=range_m)
    one, many = (run.world(world, hosts) for hosts in (1, 12))

    def drives(result):
        return sorted((d.vehicle, d.times_ms, d.nodes) for d in result.said(Drove))

    assert one.summary["served"] > 20
    assert one.summary["solves"] == many.summary["solves"] > 20
    assert one.rows == many.rows
    assert drives(one) == drives(many)


def test_other_strategies_do_not_load_the_solver():
    code = "import sys, odt_stream.scenario.world; sys.exit('highspy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=600).returncode == 0
