from odt_stream.protocol.driving import Drove

FAR = "id,start,capacity\nV1,A,4\nV2,B,4\nV3,C,4"


def test_a_missed_request_draws_the_nearest_idle_vehicle_and_no_other(run):
    demand = "id,time,origin,destination\nmissed,0,K,J\nnext,600,K,J"
    stayed, drawn = (run(demand, FAR, idle=idle, max_wait=120) for idle in ("stay", "rebalance"))
    assert stayed.summary["served"] == 0
    assert drawn["next"] == "V3 601-661"
    assert drawn.said(Drove)[0].times_ms[0] == 2000  # after it has heard, and not before
    assert {drive.vehicle for drive in drawn.said(Drove) if drive.times_ms[0] < 600_000} == {"V3"}


def test_a_place_that_is_covered_draws_nobody(run):
    result = run("id,time,origin,destination\nr,0,C,D", FAR, idle="rebalance")
    assert result.summary["vehicle_km"] == 1


def moved(result):
    return {drive.vehicle for drive in result.said(Drove) if not drive.riders and drive.length_cm}


def test_a_vehicle_that_is_on_its_way_covers_the_place(run):
    # V4 takes all 40 riders at K. The first draws V3, which needs eight minutes to get there.
    demand = "id,time,origin,destination\n" + "".join(f"r{n},{n},K,A\n" for n in range(40))
    result = run(demand, FAR + "\nV4,K,40", idle="rebalance", max_wait=120)
    assert result.summary["served"] == 40
    assert moved(result) - {"V4"} == {"V3"}


def test_more_vehicles_go_where_riders_are_missed(run):
    demand = "id,time,origin,destination\n" + "".join(f"r{n},{n},K,A\n" for n in range(40))
    result = run(demand, FAR, idle="rebalance", max_wait=120)
    assert result.summary["served"] == 0
    assert moved(result) == {"V1", "V2", "V3"}


def test_a_vehicle_stays_where_it_has_learned_of_demand(run):
    # Parties that are too large show the demand at H. V1 is then nearer to K, and yet V2 goes.
    large = "".join(f"big{n},{n},H,A,9\n" for n in range(20))
    fleet, terms = (
        "id,start,capacity\nV1,H,4\nV2,E,4\nV3,A,9",
        {"idle": "rebalance", "max_wait": 120},
    )
    head, late = "id,time,origin,destination,seats\n", "r,300,K,J,1"
    assert moved(run(head + late, fleet, **terms)) == {"V1"}
    assert moved(run(head + large + late, fleet, **terms)) == {"V2"}


def test_a_request_out_of_range_draws_nobody(run):
    result = run(
        "id,time,origin,destination\nr,0,K,J", FAR, idle="rebalance", max_wait=120, range=2000
    )
    assert result.summary["vehicle_km"] == 0


def test_cruising_follows_the_seed_and_ends_with_the_run(run):
    def ways(seed):
        result = run(
            "id,time,origin,destination\nr,0,A,B\ns,900,F,G", FAR, idle="cruise", seed=seed
        )
        assert result.summary["empty_km"] > 30
        return [drive.nodes for drive in result.said(Drove)]

    assert ways(1) == ways(1) != ways(2)
