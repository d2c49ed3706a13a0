"""`odt carpool` on the lettered street, where a kilometre is a minute by car."""

import json

import pytest
from typer.testing import CliRunner

from odt_stream.cli.app import app
from odt_stream.journeys.local_time import parse_moment
from odt_stream.model.errors import InputError
from tests.formats.transit.test_realtime import encoded, update
from tests.journeys.kit import MONDAY, feed, lon, street
from tests.kit import odt, write
from tests.kit import street as plane_street


def ends(driver, rider):
    names = ("--driver-from", "--driver-to", "--rider-from", "--rider-to")
    return [word for pair in zip(names, [*driver, *rider], strict=True) for word in pair]


@pytest.fixture
def carpool(tmp_path):
    """People walk a kilometre in 1,000 s. The answer is JSON unless another style is given."""

    def run(*flags, style="--json", network=None):
        network = network or street(tmp_path / "street")
        usual = [
            "--network",
            network,
            "--walk-speed=1",
            "--at=2024-03-25T08:00",
            *filter(None, [style]),
        ]
        words = map(str, ["carpool", *usual, *flags])
        printed = CliRunner().invoke(app, list(words), catch_exceptions=False).stdout
        return json.loads(printed) if style else printed

    return run


def gist(answer):
    return answer["pickup"], answer["dropoff"], answer["cost_s"]


def test_the_command_needs_no_timetable_and_no_latitudes(tmp_path):
    flags = ["--network", plane_street(tmp_path), "--at=0", "--json"]
    answer = json.loads(odt("carpool", *flags, *ends(["node:A", "node:K"], "CH")).stdout)
    # The driver takes 10 minutes. The rider waits for 2 and rides for 5.
    assert gist(answer) == ("C", "H", 1020)
    assert (answer["wait_s"], answer["detour_s"], answer["driver_alone_s"]) == (120, 0, 600)
    assert answer["rider_alone_s"] == pytest.approx(5000 / 1.4, abs=0.01)
    nodes = {name: [leg["nodes"] for leg in p["legs"]] for name, p in answer["paths"].items()}
    assert nodes == {
        "rider_to_pickup": [],
        "driver_to_pickup": [list("ABC")],
        "shared": [list("CDEFGH")],
        "driver_from_dropoff": [list("HIJK")],
        "rider_from_dropoff": [],
    }
    assert answer["paths"]["shared"]["legs"][0]["to"]["x"] == 7000
    refused = odt("carpool", *flags, *ends("AK", "CZ"))
    assert (refused.returncode, refused.stdout) == (2, "")
    assert refused.stderr.startswith('Error: The rider\'s destination "Z" is not a node')


def test_the_rider_goes_on_by_bus_and_its_delay_changes_the_dropoff(carpool, tmp_path):
    gtfs = feed(tmp_path / "gtfs", "bus: D 08:05, K 08:10")
    flags = ["--gtfs", gtfs, *ends("AD", ["stop:B", "stop:K"])]
    answer = carpool(*flags)
    assert gist(answer) == ("B", "D", 180 + 600)
    [leg] = answer["paths"]["rider_from_dropoff"]["legs"]
    assert (leg["trip_id"], leg["departure"]) == ("bus", "2024-03-25T08:05:00+01:00")
    # Driving on to K and back takes the driver 17 minutes, and the rider 10.
    assert gist(carpool(*flags, "--after=walk")) == ("B", "K", 1020 + 600)
    issued_ms = parse_moment("2024-03-25T08:00+01:00", None, MONDAY)
    (late := tmp_path / "late.pb").write_bytes(encoded(issued_ms, update(more="delay: 900")))
    assert gist(carpool(*flags, "--realtime", late)) == ("B", "K", 1620)
    stale = carpool(*flags, "--realtime", late, "--at=2024-03-26T08:00")
    assert (stale["dropoff"], "too long ago" in stale["notices"][0]) == ("D", True)


def test_a_forbidden_change_cannot_be_made_by_way_of_the_street(carpool, tmp_path):
    trips = "one: K 08:00, H 08:02", "two: H 08:04, A 08:08"
    flags = [*ends("AB", "KB"), "--at=2024-03-25T08:00", "--max-detour=480"]
    assert carpool("--gtfs", feed(tmp_path / "free", *trips), *flags)["rider_alone_s"] == 1480
    rule = "from_stop_id,to_stop_id,transfer_type\nH,H,3"
    gtfs = feed(tmp_path / "ruled", *trips, transfers=rule)
    assert carpool("--gtfs", gtfs, *flags)["rider_alone_s"] == 120 + 6000


def test_whoever_is_first_waits_and_a_cap_counts_that(carpool):
    flags = [*ends("AK", "CH"), "--rider-at=08:10"]
    answer = carpool(*flags)
    assert (answer["wait_s"], answer["detour_s"], answer["cost_s"]) == (480, 480, 1080 + 300)
    assert carpool(*flags, "--max-detour=480")["gains"]
    none = carpool(*flags, "--max-detour=479")
    assert (none["gains"], none["cost_s"], none["paths"]) == (False, None, None)
    assert none["verdict"] == "There is no carpool within the driver's longest detour."
    assert none.keys() == answer.keys()


def test_a_cap_makes_the_rider_walk_the_rest(carpool):
    assert gist(carpool(*ends("AC", "AF"))) == ("A", "F", 480 + 300)
    assert gist(carpool(*ends("AC", "AF"), "--max-detour=240")) == ("A", "E", 360 + 1240)


def test_it_says_when_sharing_gains_nothing(carpool):
    answer = carpool(*ends("AB", "KJ"))
    # Ten minutes out, one together, and eight back.
    assert (answer["gains"], answer["saving_s"]) == (False, 1060 - (1140 + 660))
    assert answer["verdict"] == (
        "Sharing gains nothing: in all it takes 12.3 min longer than travelling alone."
    )
    assert carpool(*ends("AC", "BB"))["verdict"].startswith("Sharing gains nothing")


def test_areas_are_minutes_from_a_place_or_polygons(carpool, tmp_path):
    assert gist(carpool(*ends("AK", "CH"), "--dropoff-area=17@E"))[1] == "F"
    assert gist(carpool(*ends("AK", "CH"), "--dropoff-area=16@E"))[1] == "E"

    def box(west, east):
        return [
            [lon(west) - 1e-3, -1],
            [lon(east) + 1e-3, -1],
            [lon(east) + 1e-3, 1],
            [lon(west) - 1e-3, 1],
        ]

    polygon = {"type": "Polygon", "coordinates": [box("A", "D"), box("B", "D")]}
    area = write(tmp_path / "area.geojson", json.dumps(polygon))
    assert gist(carpool(*ends("AK", "CH"), "--pickup-area", area))[0] == "A"


def test_traffic_and_closures_hold_from_the_drivers_departure(carpool, tmp_path):
    header = "time,from,to,travel_time_s\n"
    traffic = write(tmp_path / "traffic.csv", header + "07:00,D,E,160\n09:00,D,E,60")
    assert carpool(*ends("AK", "CH"), "--traffic", traffic)["cost_s"] == 1020 + 2 * 100
    updates = write(tmp_path / "updates.csv", header + "07:00,I,J,90\n08:30,I,J,closed")
    assert carpool(*ends("AK", "CH"), "--updates", updates)["cost_s"] == 1020 + 30
    with pytest.raises(InputError, match='to the driver\'s destination "K"'):
        carpool(*ends("AK", "CH"), "--updates", updates, "--at=08:30")


def test_the_table_and_the_geojson(carpool):
    assert carpool(*ends("AK", "CH"), style=None).splitlines()[:8] == [
        "Sharing saves 76.3 min in all.",
        "",
        "Minutes  Driver  Rider  Both",
        "  Alone    10.0   83.3  93.3",
        "Sharing    10.0    7.0  17.0",
        "",
        "Driver    08:00-08:02  car from Node A to Node C",
        "Pickup    08:02        at node C (0.00000,10.01799), where the rider waits 2.0 min",
    ]
    features = carpool(*ends("AK", "CH"), style="--geojson")["features"]
    shapes = {f["properties"]["part"]: f["geometry"]["coordinates"] for f in features}
    assert list(shapes) == [
        "driver_to_pickup",
        "shared",
        "driver_from_dropoff",
        "pickup",
        "dropoff",
    ]
    assert shapes["shared"][0] == shapes["pickup"] == pytest.approx([lon("C"), 0], abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        (ends(["1,10", "K"], "CH"), 'driver\'s origin "1,10" is 111.2 km from any street'),
        (ends("AK", ["C", "95,10"]), 'rider\'s destination "95,10" is not a latitude'),
        (ends("AK", ["stop:C", "H"]), 'rider\'s origin "stop:C" needs a timetable'),
        (ends("AX", "CH"), 'to the driver\'s destination "X"'),
        (ends("AK", "XH"), 'no way from the rider\'s origin "X"'),
        (ends("AK", "CX"), 'no way to the rider\'s destination "X"'),
        ([*ends("AK", "CH"), "--pickup-area=0@X"], "cannot drive by way of the pickup area"),
        ([*ends("AK", "CH"), "--dropoff-area=0@X"], "cannot drive by way of the drop-off area"),
        ([*ends("AK", "CH"), "--pickup-area=5@Z"], 'pickup area\'s centre "Z"'),
        ([*ends("AK", "CH"), "--pickup-area=nan"], "must have 0 to 1,440"),
        ([*ends("AK", "CH"), "--pickup-area=gone.json"], "a file that exists"),
        ([*ends("AK", "CH"), "--max-detour=-1"], "longest detour is -1 s"),
        ([*ends("AK", "CH"), "--rider-at=2024-03-27T08:00"], "more than a day apart"),
        ([*ends("AK", "CH"), "--before=bus"], "needs one of walk, transit"),
        ([*ends("AK", "CH"), "--realtime=x.pb"], "Pass --gtfs"),
        (ends("AK", "CH")[:6], "Give either"),
    ],
)
def test_bad_input_is_named(carpool, tmp_path, flags, problem):
    network = street(tmp_path / "island")
    with (network / "nodes.csv").open("a") as nodes:
        nodes.write("X,0.1,10,X\n")
    with pytest.raises(InputError, match=problem):
        carpool(*flags, network=network)


def test_tables_are_matched_and_a_bad_row_spoils_only_itself(carpool, tmp_path):
    offers = write(
        tmp_path / "offers.csv",
        """
        id,origin,destination,time,max_detour_s
        long,A,K,,
        short,A,E,08:00,0
        lost,A,Z,,
        """,
    )
    requests = write(
        tmp_path / "requests.csv",
        """
        id,origin,destination,time,dropoff_area
        near,B,D,08:00,
        far,B,J,08:00,0
        spare,K,J,08:00,
        odd,B,J,soon,
        """,
    )
    flags = ["--offers", offers, "--requests", requests]
    answer = carpool(*flags)
    assert [(m["offer"], m["request"]) for m in answer["matches"]] == [
        ("long", "far"),
        ("short", "near"),
    ]
    assert 'row 4: The driver\'s destination "Z"' in answer["unmatched_offers"]["lost"]
    assert answer["unmatched_requests"]["spare"].startswith("No driver is left")
    assert 'row 5: The time "soon"' in answer["unmatched_requests"]["odd"]
    assert carpool(*flags, style=None).splitlines()[1].split() == [
        *("long", "far", "B", "08:01", "J", "08:09", "0.0", "124.3")
    ]
    features = carpool(*flags, style="--geojson")["features"]
    assert {feature["properties"]["offer"] for feature in features} == {"long", "short"}
    write(offers, "id,origin,destination\nsame,A,K\nsame,A,B")
    with pytest.raises(InputError, match='row 3: the id "same" is used twice'):
        carpool(*flags)
