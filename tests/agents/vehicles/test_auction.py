"""On the straight street A-K. A request made at time t can be acted on from t + 1 s."""

from odt_stream.protocol.driving import Drove
from odt_stream.protocol.v2v import Announcement, Bid, Withdrawal
from tests.kit import write

TWO = "id,start,capacity\nV1,A,4\nV2,K,4"


def test_the_vehicle_that_adds_least_driving_wins(run):
    result = run("id,time,origin,destination\nr,0,I,G", TWO)
    assert result["r"] == "V2 121-241"
    assert [(bid.vehicle, bid.cost) for bid in result.said(Bid)] == [("V2", 240_000)]


def test_a_tie_goes_to_the_lowest_id_whatever_the_order_of_the_file(run):
    result = run("id,time,origin,destination\nr,0,B,C", "id,start,capacity\nV2,A,4\nV1,A,4")
    assert result["r"] == "V1 61-121"


def test_riders_going_the_same_way_share(run):
    result = run("id,time,origin,destination\nr,0,B,F\ns,10,C,E", TWO)
    assert (result["r"], result["s"]) == ("V1 61-301", "V1 121-241")
    assert (result.summary["vehicle_km"], result.summary["empty_km"]) == (5, 1)


def test_profit_is_fares_on_direct_distance_less_all_driving(run):
    fleet = "id,start,capacity,cost_per_km\nV1,A,4,0.5"
    result = run("id,time,origin,destination\nr,0,B,F\ns,10,C,E", fleet)
    assert result.summary["profit"] == (1.5 + 2 * 4) + (1.5 + 2 * 2) - 0.5 * 5


def test_a_party_waits_for_enough_free_seats(run):
    result = run("id,time,origin,destination,seats\nr,0,B,D,3\ns,10,C,E,2")
    assert (result["r"], result["s"]) == ("V1 61-181", "V1 241-361")


def test_a_wheelchair_needs_a_wheelchair_place(run):
    fleet = "id,start,capacity,wheelchairs\nV1,B,4,0\nV2,F,4,1"
    result = run("id,time,origin,destination,seats,wheelchairs\nr,0,B,A,0,1", fleet)
    assert result["r"] == "V2 241-301"


def test_a_party_larger_than_any_vehicle_is_rejected_at_once(run):
    result = run("id,time,origin,destination,seats\nr,0,B,C,5")
    assert result["r"] == "rejected: the party is larger than any vehicle"
    assert result.said(Announcement) == []


def test_a_vehicle_diverts_only_at_its_next_node(run):
    # At 11 s it is between B and C. It turns at C at 61 s, and is back at B at 121 s.
    result = run(
        "id,time,origin,destination,latest_pickup\nr,0,E,F,\ns,10,B,C,130",
        "id,start,capacity\nV1,B,4",
    )
    assert result["s"] == "V1 121-181"


def test_with_time_in_hand_it_waits_where_it_is_and_leaves_just_in_time(run):
    result = run("id,time,origin,destination,earliest_pickup\nr,0,D,E,1000")
    assert result["r"] == "V1 1000-1060"
    assert result.said(Drove)[0].times_ms == [820_000, 880_000, 940_000, 1_000_000]
    assert result.summary["mean_wait_s"] == 0


def test_a_vehicle_that_is_waiting_serves_others_meanwhile(run):
    result = run("id,time,origin,destination,earliest_pickup\nr,0,D,E,1000\ns,100,A,B,")
    assert (result["r"], result["s"]) == ("V1 1000-1060", "V1 101-161")


def test_dwell_counts_in_every_promise(run):
    # r is due at 0 + 240 + 130. It leaves B at 91 and would arrive at 331, or at 391 with s.
    demand = "id,time,origin,destination,latest_pickup\nr,0,B,F,\ns,70,D,E,250"
    result = run(demand, dwell=30, max_delay=130)
    assert result["r"] == "V1 61-331"
    assert result["s"] == "rejected: no vehicle could come in time"


def test_a_latest_dropoff_rules_out_a_detour(run):
    demand = "id,time,origin,destination,latest_dropoff\nr,0,C,E,{}\ns,130,C,F,"
    assert run(demand.format(400))["r"] == "V1 121-361"
    assert run(demand.format(300))["r"] == "V1 121-241"


def test_a_ride_limit_is_met_by_picking_up_later(run):
    # s cannot board before 600, so r could only ride along by boarding at 540 or later.
    demand = "id,time,origin,destination,earliest_pickup,max_ride_s\ns,0,C,D,600,\nr,5,B,E,,180"
    result = run(demand)
    assert (result["r"], result["s"]) == ("V1 540-720", "V1 600-660")


def test_a_request_stays_announced_until_a_vehicle_is_in_range(run):
    # V1 takes r to H, where s has been calling since 5 s.
    result = run("id,time,origin,destination\nr,0,A,H\ns,5,H,I", range=500)
    assert result["s"].startswith("V1")
    assert sum(a.request.id == "s" for a in result.said(Announcement)) > 10


def test_a_winner_whose_schedule_has_changed_withdraws(run):
    fleet = "id,start,capacity\nV1,F,4\nV2,I,4"
    result = run("id,time,origin,destination\nr,0,E,D\ns,0,G,H", fleet)
    assert [(w.vehicle, w.request) for w in result.said(Withdrawal)] == [("V1", "s")]
    assert (result["r"], result["s"]) == ("V1 61-121", "V2 122-182")


def test_a_vehicle_that_cannot_reach_the_pickup_does_not_bid(run, tmp_path):
    write(tmp_path / "n/nodes.csv", "id,x,y\nA,0,0\nB,1,0\nC,2,0\nTrap,3,0")
    edges = "from,to,length_m,travel_time_s\nA,B,9,90\nB,C,9,90\nC,A,9,90\nB,Trap,1,1"
    write(tmp_path / "n/edges.csv", edges)
    fleet = "id,start,capacity\nV1,Trap,4\nV2,A,4"
    demand = "id,time,origin,destination\nr,0,B,C\ns,0,Trap,A"
    result = run(demand, fleet, network=tmp_path / "n", hosts=2)
    assert [bid.vehicle for bid in result.said(Bid)] == ["V2"]
    assert result["s"] == "rejected: no street leads from the origin to the destination"


def test_the_distance_weight_prefers_the_vehicle_that_is_cheaper_to_run(run):
    fleet = "id,start,capacity,cost_per_km\nV1,B,4,3\nV2,A,4,1"
    demand = "id,time,origin,destination\nr,0,C,D"
    assert run(demand, fleet)["r"].startswith("V1")
    assert run(demand, fleet, time_weight=0, distance_weight=1)["r"].startswith("V2")


def test_the_delay_weight_prefers_the_vehicle_that_comes_sooner(run):
    fleet = "id,start,capacity\nV1,A,4\nV2,G,4"
    demand = "id,time,origin,destination\nr,0,A,K\ns,5,G,H"
    assert run(demand, fleet)["s"] == "V1 361-421"
    assert run(demand, fleet, delay_weight=1)["s"] == "V2 6-66"


def test_greedy_plans_one_request_ahead(run):
    result = run("id,time,origin,destination\nr,0,B,D\ns,0,B,D", strategy="greedy")
    assert result["r"] == "V1 61-181"
    assert float(result.rows[1]["pickup_time"]) > 300


def test_most_of_many_separate_vehicles_stay_silent(run):
    fleet = "\n".join(["id,start,capacity", *(f"V{n},{n},4" for n in "ABCDEFGHIJK")])
    result = run("id,time,origin,destination\nr,0,F,G", fleet, hosts=11)
    assert [bid.vehicle for bid in result.said(Bid)] == ["VF"]
