"""On the straight street A-K."""

import pytest

from odt_stream.protocol.v2v import Announcement, Rebuild, RoomBid
from tests.agents.vehicles.test_trading import BOOKED, holders

# V1 wins r, and is then the only one near enough for s. It has one seat, and V2 could take r.
FLEET = "id,start,capacity\nV1,D,1\nV2,I,1"
DEMAND = BOOKED + "r,0,F,K,,200\ns,5,B,A,,260"
# Shifts begin at 3600. Only V1 can reach t, only V2 can stand in for it, and only V3 for V2.
CHAIN = (
    BOOKED + "r,0,D,E,3600,3730\ns,100,G,H,3600,3730\nt,200,A,B,3600,3730",
    "id,start,capacity,shift_start\nV1,C,1,3600\nV2,F,1,3600\nV3,I,1,3600",
)


def test_a_waiting_rider_moves_to_a_third_vehicle_for_one_who_fits_nowhere(run):
    plain, roomy = (run(DEMAND, FLEET, strategy=name) for name in ("insertion", "ornina"))
    assert plain["s"].startswith("rejected")
    assert holders(roomy) == {"r": ["V1", "V2"], "s": ["V1"]}
    assert roomy.summary["served"] == 2
    # It takes three rounds, and not the source's usual 15 s.
    assert [a.round_ms for a in roomy.said(Announcement) if a.request.id == "s"] == [5000, 8000]


def test_a_rider_whom_nobody_else_can_take_keeps_the_vehicle(run):
    result = run(DEMAND, "id,start,capacity\nV1,D,1", strategy="ornina")
    assert result.said(RoomBid)
    assert (result["r"], result["s"][:8]) == ("V1 121-421", "rejected")


@pytest.mark.parametrize("hosts", [1, 3])
def test_with_time_to_spare_a_chain_of_riders_moves(run, hosts):
    unmoved = run(*CHAIN, hosts, strategy="ornina", rebuild_steps=0)
    moved = run(*CHAIN, hosts, strategy="ornina")
    assert unmoved["t"].startswith("rejected")
    assert holders(moved) == {"r": ["V1", "V2"], "s": ["V2", "V3"], "t": ["V1"]}
    assert [proposal.room_for for proposal in moved.said(Rebuild)] == ["t"]
