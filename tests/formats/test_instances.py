import pytest

from odt_stream.model.errors import InputError
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import write

LI_LIM = """
    2 10 1
    0 0 0   0  0 100 0 0 0
    1 3 0   6 10  20 2 0 2
    2 3 4  -6 30  40 1 1 0
"""
CORDEAU = """
    1 2 480 3 {ride_time}
    0 0 0 0  0  0 1440
    1 3 0 3  1  0 1440
    2 3 4 3 -1 60   75
"""


def opened(tmp_path, text, **changes):
    return open_world(write(tmp_path / "instance.txt", text), changes, SERVICES)


def test_a_li_lim_route_keeps_its_windows_and_returns_to_the_depot(run, tmp_path):
    result = run.world(opened(tmp_path, LI_LIM))
    assert result["1"] == "v0 4200-5400"  # minutes 10 and 30, counted from 01:00
    assert result.summary["vehicle_km"] == 3 + 4 + 5


@pytest.mark.parametrize("closing_row", ["", "    3 0 0 0 0 0 480"])
def test_a_cordeau_ride_counts_from_the_end_of_the_pickups_service(run, tmp_path, closing_row):
    result = run.world(opened(tmp_path, CORDEAU.format(ride_time=4) + closing_row))
    assert result["1"] == "v0 6780-7200"  # 3 minutes of service and 4 of driving, up to minute 60
    too_short = run.world(opened(tmp_path, CORDEAU.format(ride_time=3.9) + closing_row))
    assert too_short.summary["served"] == 0


def test_a_cordeau_route_may_not_outlast_its_duration(run, tmp_path):
    # Service at the drop-off ends at minute 63, and the depot is 5 minutes from there.
    for duration, served in ((68, 1), (67, 0)):
        text = CORDEAU.format(ride_time=30).replace("480", str(duration))
        assert run.world(opened(tmp_path, text)).summary["served"] == served


def test_another_number_of_vehicles_shares_the_instances_depot_and_shift(tmp_path):
    fleet = opened(tmp_path, LI_LIM, vehicles=5, capacity=7).fleet
    assert [(v.start, v.end, v.capacity, v.shift_end_ms) for v in fleet] == [
        ("0", "0", 7, 3_600_000 + 100 * 60_000)
    ] * 5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 10 1", "0 10 1", "line 1: there must be at least one vehicle"),
        ("1 3 0 ", "1 x 0 ", 'line 3: x is "x"'),
        ("2 0 2", "2 0 7", "line 3: its delivery 7 is missing"),
        ("2 0 2", "2 0 0", "line 3: no pickup names"),
        ("-6", "-5", "line 3: it loads 6"),
        ("30  40", "40  30", "line 4: latest is before earliest"),
        ("1 1 0\n", "1\n", "line 4: it has 7 values"),
    ],
)
def test_a_damaged_instance_is_refused_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, LI_LIM.replace(old, new))


@pytest.mark.slow
def test_li_lim_is_served_in_full_within_a_tenth_of_the_best_known_distance(run, data):
    gaps = []
    for line in (data / "li-lim/best-known.csv").read_text().splitlines()[1:]:
        name, _, best = line.split(",")
        summary = run.world(open_world(data / f"li-lim/instances/{name}.txt", {}, SERVICES)).summary
        assert summary["served"] == summary["requests"]
        gaps.append(summary["vehicle_km"] / float(best) - 1)
    assert len(gaps) == 56
    assert sum(gaps) / len(gaps) <= 0.10
