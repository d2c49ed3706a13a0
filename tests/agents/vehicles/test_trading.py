"""Pull-demand, on the straight street A-K unless a test takes the town."""

from collections import defaultdict

from odt_stream.agents.faults import LinkFaults
from odt_stream.protocol.v2v import Announcement, Claim, Clear, Offer, TradeBid
from tests.agents.vehicles.test_hosts import small_town

TRADES = {"rebuild_steps": 0}  # or else rides that are this far ahead would be left to rebuilds
BOOKED = "id,time,origin,destination,earliest_pickup,latest_pickup\n"
# r goes to V1, which is nearer. V2 then gets s, whose way leads past both of r's stops.
PULL = BOOKED + "r,0,E,D,900,1500\ns,60,J,B,600,610", "id,start,capacity\nV1,A,1\nV2,K,4"
# Each has one seat and one ride in the same window, and the second rider would suit V1 better.
SWAP = BOOKED + "r,0,E,F,900,910\ns,60,B,A,900,910", "id,start,capacity\nV1,C,1\nV2,H,1"


def holders(result):
    by_request = defaultdict(list)
    for claim in result.said(Claim):
        if claim.vehicle not in by_request[claim.request][-1:]:
            by_request[claim.request].append(claim.vehicle)
    return by_request


def test_a_vehicle_that_is_passing_anyway_pulls_a_ride(run):
    plain, traded = (run(*PULL, strategy=name, **TRADES) for name in ("insertion", "ornina"))
    assert holders(traded) == {"r": ["V1", "V2"], "s": ["V2"]}
    assert (plain.summary["vehicle_km"], traded.summary["vehicle_km"]) == (14, 9)


def test_two_vehicles_swap_when_neither_ride_can_move_alone(run):
    plain, traded = (run(*SWAP, strategy=name, **TRADES) for name in ("insertion", "ornina"))
    assert holders(traded) == {"r": ["V1", "V2"], "s": ["V2", "V1"]}
    assert (plain.summary["vehicle_km"], traded.summary["vehicle_km"]) == (10, 6)


def test_a_ride_that_is_cleared_stays_with_its_vehicle(run):
    # The same as the pull, except that s is booked 20 s before V1 is to pick r up.
    result = run(BOOKED + "r,0,E,D,300,1500\ns,280,J,B,,", PULL[1], strategy="ornina", **TRADES)
    assert next((c.request, c.round_ms) for c in result.said(Clear)) == ("r", 270_000)
    assert holders(result)["r"] == ["V1"]


def test_nothing_is_offered_while_nothing_changes(run):
    result = run(*PULL, strategy="ornina", **TRADES)
    assert {offer.round_ms for offer in result.said(Offer)} == {1000, 61_000, 62_000}


def test_a_swap_that_only_one_side_hears_of_loses_no_rider(run, monkeypatch):
    def deaf_to_trades(link_faults, message, node, now_ms, dice):
        return [] if isinstance(message, TradeBid) else [0]

    monkeypatch.setattr(LinkFaults, "delays_ms", deaf_to_trades)
    result = run(*SWAP, strategy="ornina", hosts=2, loss=0.1, **TRADES)
    assert any(announcement.vehicle for announcement in result.said(Announcement))
    assert result.summary["served"] == 2


def test_no_ride_goes_straight_back(run):
    chains = holders(run.world(small_town(vehicles=25, range=None))).values()
    assert sum(len(chain) > 1 for chain in chains) > 5
    assert all(a != c for chain in chains for a, c in zip(chain, chain[2:], strict=False))
