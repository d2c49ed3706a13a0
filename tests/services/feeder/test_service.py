"""The feeder in a run, where the fleet drives its trips and every run is audited."""

import json
import random

import pytest

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from odt_stream.services.feeder.messages import Routed
from tests.evaluation.kit import Journal
from tests.kit import Result, write
from tests.services.feeder.kit import HEADS, TRAINS, back, inputs, to


@pytest.fixture
def serve(run, tmp_path):
    def serve(*rows, news=(), hosts=None, **settings):
        updates = write(tmp_path / "news.csv", "\n".join(["time,trip_id,delay_s", *news]))
        files = inputs(tmp_path, *rows, trip_updates=updates, **{"idle": "stay"} | settings)
        return run.world(open_world(None, files, SERVICES), hosts)

    return serve


def ride(result, party):
    """`T1 08:18-08:23 F out2`, with the train that the party was last told of."""
    (row,) = [row for row in result.rows if row["id"] == party]
    if row["status"] != "served":
        return result[party]
    train = [told.train for told in result.said(Routed) if told.party == party][-1]
    minutes = (int(float(row[column])) // 60 for column in ("pickup_time", "dropoff_time"))
    span = "-".join(f"{m // 60:02}:{m % 60:02}" for m in minutes)
    return f"{row['vehicle']} {span} {train.station} {train.trip_id}"


def test_the_fleet_drives_each_wave_in_both_directions(serve):
    rows = to("b", "B"), to("c", "C"), to("near", "E"), to("next", "C", "09:20"), back("home", "C")
    result = serve(*rows, to("x", "B", "08:10"))
    assert [ride(result, row["id"]) for row in result.rows] == [
        "T1 08:18-08:23 F out2",
        "T1 08:19-08:23 F out2",
        "rejected: it stays on public transport",
        "T1 08:49-08:53 F out3",
        "T1 09:20-09:23 F in1",
        "rejected: no train gets there in time",
    ]
    counts = ("parties_by_taxi", "parties_by_transit", "parties_unreachable", "trains_missed")
    assert [result.summary[name] for name in counts] == [4, 1, 1, 0]
    assert "All first miles, with taxis" in result.folder.report.read_text()


def test_a_delay_moves_the_pickups_with_the_train(serve):
    result = serve(to("b", "B"), to("c", "C"), news=["08:10,out2,240"])
    assert [ride(result, p) for p in "bc"] == ["T1 08:22-08:27 F out2", "T1 08:23-08:27 F out2"]
    assert result.summary["parties_replanned"] == 2


def test_a_cancellation_sends_the_taxi_to_another_station(serve):
    trains = [*TRAINS, "fast: H 08:32, K 08:40"]
    result = serve(to("c", "C"), trains=trains, news=["08:10,out2,cancelled"])
    assert ride(result, "c") == "T1 08:19-08:25 H fast"


def test_when_no_train_is_left_in_time_the_party_is_brought_to_the_next(serve):
    result = serve(to("c", "C"), news=["08:10,out2,cancelled"])
    assert ride(result, "c") == "T1 08:49-08:53 F out3"
    assert result.said(Routed)[-1].late_ms == 25 * 60_000
    assert result.summary["parties_late"] == 1


def test_a_party_on_board_rides_on_and_is_told_of_the_next_train(serve):
    result = serve(to("b", "B"), news=["08:20,out2,cancelled"])
    assert ride(result, "b") == "T1 08:18-08:23 F out3"


@pytest.mark.parametrize(("others", "train"), [((), "early"), (("r,08:22,A,C,1,,",), "out3")])
def test_an_earlier_train_is_told_only_if_the_taxi_promises_it(serve, others, train):
    # The trip is planned to end at 08:28, but the other rider makes that 08:29.
    terms = {"trains": [*TRAINS, "early: F 08:28, K 08:43"], "transfer_buffer": 0}
    result = serve(to("b", "B"), *others, news=["08:22:30,out2,cancelled"], **terms)
    assert ride(result, "b").endswith(train)


def test_a_taxi_waits_for_a_late_train_from_the_hub(serve):
    result = serve(back("c", "C"), news=["09:05,in1,600"])
    assert ride(result, "c") == "T1 09:30-09:33 F in1"


def test_a_cancelled_party_frees_its_taxi(serve):
    rows = to("early", "B") + ",07:00", to("late", "C") + ",08:10"
    result = serve(*rows, heads=HEADS + ",cancel_time")
    assert {row["status"] for row in result.rows} == {"cancelled"}
    assert result.summary["vehicle_km"] == 0


def test_a_party_that_books_late_is_still_taken(serve):
    assert ride(serve(to("b", "B", booked="08:18:30")), "b") == "T1 08:19-08:24 F out2"


def test_ordinary_rides_fill_the_time_around_a_trip(serve):
    result = serve(to("b", "B"), "before,08:05,A,C,1,,", "after,08:22,F,J,1,,")
    assert [row["status"] for row in result.rows] == ["served"] * 3


def busy_morning(seed):
    dice, rows = random.Random(seed), []
    for n in range(30):
        door, at = dice.choice("ABCDE"), dice.randint(30_000, 34_000)
        ordinary = f"r{n},{at - 2000},{door},{dice.choice('FGH')},1,,"
        rows.append(dice.choice([to(f"t{n}", door, at), back(f"b{n}", door, at), ordinary]))
    trips, delays = [trip.partition(":")[0] for trip in TRAINS], [0, 90, 600, "cancelled"]
    news = [
        f"{dice.randint(28_000, 34_000)},{dice.choice(trips)},{dice.choice(delays)}"
        for _ in range(5)
    ]
    fleet = "id,start,capacity\nT1,A,4\nT2,C,2\nT3,E,4"
    return rows, {"news": news, "fleet": fleet, "first_mile_bound": 1000, "seed": seed}


@pytest.mark.slow
def test_a_recorded_run_and_one_host_for_each_taxi_give_the_same_rides(run, serve):
    rows, settings = busy_morning(0)
    first = serve(*rows, **settings)
    assert first.summary["parties_by_taxi"] > 3
    assert run.world(open_world(first.folder.path, {}, SERVICES)).rows == first.rows
    assert serve(*rows, hosts=3, **settings).rows == first.rows


FAULTS = {"loss": 0.2, "duplication": 0.1, "latency": 0.1, "crashes": 1, "partitions": 1}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "terms",
    [{"range": 1500}, {"idle": "rebalance"}, {"strategy": "milp"}, {"solver": "milp"}, FAULTS],
    ids=lambda terms: next(iter(terms)),
)
def test_busy_mornings_pass_the_audit(serve, terms, seed):
    rows, settings = busy_morning(seed)
    result = serve(*rows, **settings, **terms, hosts=3)
    assert len(result.rows) == 30
    assert result.summary["parties_by_taxi"]


@pytest.mark.parametrize(
    ("field", "value", "finding"),
    [("trip_id", "out1", "does not run so"), ("station_ms", 30_200_000, "too little time")],
)
def test_the_audit_finds_a_train_that_cannot_be_caught(serve, field, value, finding):
    folder = serve(to("b", "B")).folder
    entries = [json.loads(line) for line in folder.journal.read_text().splitlines()]
    (told,) = [entry["routed"] for entry in entries if "routed" in entry]
    told["train"][field] = value
    folder.journal.write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    assert any(finding in violation for violation in Result(folder.path).violations())


def test_a_short_change_is_excused_only_by_what_befell_that_party(serve):
    journal = Journal(serve(to("b", "B"), news=["06:30,in2,60"], resilient=True).folder.journal)
    at_ms = journal.first("alighted")["at_ms"]
    buffer_ms = int(journal.header["settings"]["transfer_buffer"] * 1000)
    journal.first("routed")["train"]["station_ms"] = at_ms + buffer_ms - 30_000

    def is_short():
        return any("too little time" in violation for violation in journal.audit()["trains"])

    journal.add_outage("demand", at_ms - 60_000, at_ms)
    assert is_short()
    journal.add_outage("fleet-0", at_ms - 60_000, at_ms)
    assert not is_short()


@pytest.mark.slow
def test_parties_travellers_and_riders_share_one_fleet(serve, tmp_path):
    heads = "id,time,origin,destination,latest_arrival,modes,max_walk_m"
    travellers = write(tmp_path / "t.csv", f"{heads}\nt,08:10,stop:F,stop:K,09:00,transit,0")
    rows = to("b", "B"), "ride,08:05,A,C,1,,"
    result = serve(*rows, travellers=travellers, news=["08:10,out2,240"])
    assert [row["status"] for row in result.rows] == ["served"] * 2
    assert (result.summary["parties_replanned"], result.summary["travellers"]) == (1, 1)
