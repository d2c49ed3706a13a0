from odt_stream.agents.vehicles.bidding import MAX_DEFERRALS
from odt_stream.protocol.v2v import Claim


def claim_rounds(run, bookings, earliest_s):
    rows = [f"r{n},0,B,C,{earliest_s}" for n in range(bookings)]
    demand = "\n".join(["id,time,origin,destination,earliest_pickup", *rows])
    result = run(demand, "id,start,capacity\nV1,A,100")
    assert result.summary["served"] == bookings
    return [claim.round_ms // 1000 for claim in result.said(Claim)]


def test_riders_who_are_ready_now_are_all_placed_in_one_round(run):
    assert claim_rounds(run, 3, earliest_s=0) == [0, 0, 0]


def test_a_vehicle_takes_one_advance_booking_a_round_until_the_rest_have_waited_enough(run):
    rounds = claim_rounds(run, MAX_DEFERRALS + 3, earliest_s=3600)
    assert rounds == [*range(MAX_DEFERRALS), *[MAX_DEFERRALS] * 3]
