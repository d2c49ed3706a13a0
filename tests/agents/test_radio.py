from odt_stream.protocol.radio import Sets
from odt_stream.protocol.v2v import Bid

REQUEST = "id,time,origin,destination,seats\nr,0,A,B,2"


def test_a_vehicle_out_of_range_never_bids(run):
    result = run(REQUEST, "id,start,capacity\nV1,C,4", range=1999)
    assert result.said(Bid) == []
    assert result["r"] == "rejected: no vehicle could come in time"


def test_a_vehicle_reached_by_relay_bids(run):
    # V2 is too small for the party, but passes the call on.
    result = run(REQUEST, "id,start,capacity\nV1,C,4\nV2,B,1", range=1000)
    assert result["r"] == "V1 121-181"


def test_a_waiting_rider_is_a_relay_too(run):
    demand = "id,time,origin,destination,earliest_pickup\nrelay,0,B,C,5000\nr,10,A,B,"
    assert run(demand, "id,start,capacity\nV1,C,4", range=1000)["r"] == "V1 131-191"


def test_a_link_needs_each_end_to_be_within_the_others_range(run):
    fleet = "id,start,capacity,range_m\nV1,B,4,500\nV2,D,4,"
    assert run(REQUEST, fleet)["r"] == "V2 181-241"


def test_a_set_keeps_its_id_when_one_member_leaves(run):
    fleet = "id,start,capacity\nV1,A,4\nV2,A,4\nV3,A,4"
    result = run("id,time,origin,destination\nr,0,A,F", fleet, range=500)
    changes = [sets.members for sets in result.said(Sets) if sets.party == "fleet-0"]
    assert changes == [{"V1": 1, "V2": 1, "V3": 1}, {"V1": 2}]
