import json

import pytest

from tests.kit import odt, street, write


@pytest.fixture
def network(tmp_path):
    folder = street(tmp_path / "banned", "ABC")
    with (folder / "nodes.csv").open("a") as nodes, (folder / "edges.csv").open("a") as edges:
        nodes.write("X,1000,1000\n")
        edges.write("B,X,500,40\nX,C,700,50\n")
    write(folder / "banned_turns.csv", "from,via,to\nA,B,C")
    return folder


def test_a_route_goes_round_a_banned_turn(network):
    done = odt("route", "--network", network, "--from", "node:A", "--to", "node:C", "--json")
    assert json.loads(done.stdout) == {"duration_s": 150, "distance_m": 2200, "path": list("ABXC")}


def test_a_closure_that_is_in_force_leaves_no_way(network, tmp_path):
    updates = write(tmp_path / "updates.csv", "time,from,to,travel_time_s\n08:00,B,X,closed")
    query = ["route", "--network", network, "--from", "A", "--to", "X", "--updates", updates]
    assert "00:01:40" in odt(*query, "--at", "07:59").stdout
    done = odt(*query, "--at", "08:00")
    assert (done.returncode, done.stderr) == (
        2,
        'Error: No street leads from node "A" to node "X".\n',
    )


def test_a_fleet_obeys_the_ban_unless_it_stops_there(run, network):
    assert run("id,time,origin,destination\nr,0,A,C", network=network)["r"] == "V1 1-151"
    result = run("id,time,origin,destination\nr,0,A,C\ns,5,B,C", network=network)
    assert (result["r"], result["s"]) == ("V1 1-121", "V1 61-121")


def test_a_cancelled_stop_is_kept_if_others_depend_on_turning_there(run, network):
    # t's pickup is 120 s away by way of the stop at B, and 150 s away without it.
    demand = "id,time,origin,destination,latest_dropoff,cancel_time\ns,0,B,C,,30\nt,5,C,B,190,"
    result = run(demand, network=network)
    assert (result["s"], result["t"]) == ("cancelled: the rider cancelled", "V1 121-181")
