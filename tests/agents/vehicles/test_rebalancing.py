from odt_stream.protocol.driving import Drove

FAR = "id,start,capacity\nV1,A,4\nV2,B,4\nV3,C,4"


def test_a_missed_request_draws_the_nearest_idle_vehicle_and_no_other(run):
    demand = "id,time,origin,destination\nmissed,0,K,J\nnext,600,K,J"
    stayed, moved = (run(demand, FAR, idle=idle, max_wait=120) for idle in ("stay", "rebalance"))
    assert stayed.summary["served"] == 0
    assert moved["next"] == "V3 601-661"
    assert moved.said(Drove)[0].times_ms[0] == 2000  # after it has heard, and not before
    assert {drive.vehicle for drive in moved.said(Drove) if drive.times_ms[0] < 600_000} == {"V3"}


def test_a_place_that_is_covered_draws_nobody(run):
    result = run("id,time,origin,destination\nr,0,C,D", FAR, idle="rebalance")
    assert result.summary["vehicle_km"] == 1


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
