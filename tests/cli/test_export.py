"""`odt export`, with the street and the feed of `flex_kit`."""

import json
from dataclasses import replace
from datetime import date
from itertools import permutations

import gtfs_guru
import pytest
from typer.testing import CliRunner

from odt_stream.cli.app import app
from odt_stream.formats.tables.demand import Demand
from odt_stream.formats.transit.flex.reader import read_flex
from odt_stream.formats.transit.flex.writer import write_flex
from odt_stream.model.errors import InputError
from odt_stream.model.shifts import Duty, Shift
from odt_stream.model.vehicle import Vehicle
from odt_stream.scenario.agents import source
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.publishing import published
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES
from tests.flex_kit import NODES, flex_feed, geojson, ring, road
from tests.kit import write

HOUR_MS = 3_600_000
AGENCY = {
    "agency_name": 'Bürgerbus "Süd", e.V.',
    "agency_url": "https://example.org/bus",
    "booking_phone": "+49 30 1234567",
    "timezone": "Europe/Berlin",
}


def checked(path):
    assert [(each.code, each.message) for each in gtfs_guru.validate(str(path)).errors()] == []
    return read_flex(path)


@pytest.fixture
def export(tmp_path):
    def run(**settings):
        lines = [f"{k} = {json.dumps(str(v))}" for k, v in settings.items() if v is not None]
        scenario, out = write(tmp_path / "town.toml", "\n".join(lines)), tmp_path / "out.zip"
        arguments = ["export", str(scenario), "--gtfs-flex", str(out)]
        CliRunner().invoke(app, arguments, catch_exceptions=False)
        checked(out)
        return out

    return run


@pytest.fixture
def town(tmp_path):
    return {"network": road(tmp_path / "road"), "vehicles": 1, "date": "2026-03-16"}


def admitted(run, town, **settings):
    """The rides between all nodes at noon that only a lack of vehicles could stop."""
    rows = [f"{a}{b},09:00,{a},{b},12:00" for a, b in permutations(NODES, 2)]
    demand = "\n".join(["id,time,origin,destination,earliest_pickup", *rows])
    world = run.load(demand, network=town["network"], date=town["date"], **settings)
    agent = source(world)
    admit = agent.promises.admission.admit
    return {b.id for b in world.demand.bookings if not admit(b, agent.promise(b)[0])[1]}


def pairs(nodes):
    return {a + b for a, b in permutations(nodes, 2)}


def test_an_area_reads_back_with_its_holes_and_parts_and_needs_no_demand(export, run, town):
    shapes = geojson(
        a=[ring("A", "E"), ring("C", "C", 0.001)], b=[ring("E", "F")], c=[ring("J", "J")]
    )
    area = write(run.folder / "area.geojson", shapes)
    out = export(**town, **AGENCY, area=area, demand="not-there.csv")
    assert admitted(run, town, flex=out) == admitted(run, town, area=area) == pairs("ABDEFJ")
    feed = read_flex(out)
    assert [feed.agency.name, feed.rules["booking"].phone] == [
        AGENCY["agency_name"],
        AGENCY["booking_phone"],
    ]
    assert feed.dates == (date(2026, 3, 16), date(2027, 3, 15))


@pytest.mark.slow
def test_with_no_area_the_zone_is_the_networks_outline(export, run, town, caplog):
    caplog.set_level("INFO")
    assert admitted(run, town, flex=export(**town, **AGENCY)) == pairs(NODES)
    assert "the zone is the outline of the network" in caplog.text


@pytest.mark.slow
def test_stops_in_the_area_are_the_only_places(export, run, town):
    stops = write(run.folder / "stops.csv", "id,node,lat,lon\narea,A,,\nstops,,52.0201,13\nfar,K,,")
    area = write(run.folder / "area.geojson", geojson(a=[ring("A", "E")]))
    assert admitted(run, town, flex=export(**town, **AGENCY, stops=stops)) == pairs("ACK")
    out = export(**town, **AGENCY, stops=stops, area=area)
    assert admitted(run, town, flex=out) == pairs("AC")
    assert read_flex(out).stops["stops"].lat == 52.0201


def test_a_feed_reads_back_as_it_was_and_needs_nothing_else(export, tmp_path):
    feed = flex_feed(tmp_path / "feed")
    first = export(flex=feed).read_bytes()
    assert read_flex(out := export(flex=feed)) == read_flex(feed)
    assert out.read_bytes() == first


@pytest.mark.slow
def test_an_area_or_stops_cut_a_feed_down(export, run, town):
    feed, streets = flex_feed(run.folder / "feed"), town["network"]
    area = write(run.folder / "area.geojson", geojson(a=[ring("C", "F")]))
    out = export(network=streets, flex=feed, area=area)
    left = {"CD", "DC", "CF", "DF"}
    assert admitted(run, town, flex=out) == admitted(run, town, flex=feed, area=area) == left
    stops = write(run.folder / "stops.csv", "id,node\n1,A\n2,B\n3,E\n4,J")
    out = export(network=streets, flex=feed, stops=stops)
    assert admitted(run, town, flex=out) == {"AB", "BA", "AJ", "BJ"}


def test_the_hours_are_those_in_which_any_vehicle_is_on_duty(town, tmp_path):
    def vehicle(start_h, end_h, *weekdays, day=None):
        shift = Shift(Duty(start_h * HOUR_MS, end_h * HOUR_MS), weekdays, day)
        return Vehicle(f"from-{start_h}", "A", 4, shifts=(shift,))

    fleet = [vehicle(6, 14, 0, 1, 2, 3, 4), vehicle(13, 20, 0, 1, 2, 3, 4), vehicle(22, 30, 5)]
    fleet.append(vehicle(20, 23, day=date(2026, 4, 30)))
    settings = Settings.checked(town | AGENCY | {"vehicles": None}, SERVICES)
    write_flex(
        published(load_world(settings, demand=Demand([], []), fleet=fleet)), tmp_path / "z.zip"
    )
    feed = checked(tmp_path / "z.zip")

    def hours(month, day):
        trips = (t for t in feed.trips if date(2026, month, day) in feed.calendars[t.calendar])
        return [(t.calls[0].start_s / 3600, t.calls[1].end_s / 3600) for t in trips]

    assert [hours(3, day) for day in (20, 21, 22)] == [[(6, 20)], [(22, 30)], []]
    assert (hours(4, 30), hours(5, 7)) == ([(6, 23)], [(6, 20)])
    assert (hours(3, 28), hours(10, 24)) == ([(22, 29)], [(22, 31)])  # The clocks change.
    assert feed.calendars[feed.trips[0].calendar].removed == {date(2026, 4, 30)}


@pytest.mark.slow
def test_a_service_that_never_closes_has_no_gap_when_the_clocks_go_back(export, run, town):
    times = "00:30+02:00", "02:59+02:00", "02:30+01:00", "23:59+01:00"
    rows = [f"r{n},2026-10-25T{at},{'AC'[n % 2]},{'CA'[n % 2]}" for n, at in enumerate(times)]
    demand = "\n".join(["id,time,origin,destination", *rows])
    assert (
        run(demand, network=town["network"], flex=export(**town, **AGENCY)).summary["served"] == 4
    )


@pytest.mark.slow
def test_a_run_folder_can_be_published(run, town, tmp_path):
    feed = flex_feed(tmp_path / "feed")
    result = run(
        "id,time,origin,destination\nr,2026-03-16 09:00,A,C", network=town["network"], flex=feed
    )
    arguments = ["export", str(result.folder.path), f"--gtfs-flex={tmp_path}/new/a.zip", "--json"]
    done = CliRunner().invoke(app, [*arguments, "--agency-name=New"], catch_exceptions=False)
    assert json.loads(done.stdout)["trips"] == 2
    old = read_flex(feed)
    assert checked(tmp_path / "new/a.zip") == replace(old, agency=replace(old.agency, name="New"))


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        (
            {"agency_name": None, "timezone": None},
            "needs agency_name, timezone. Pass --agency-name",
        ),
        ({"agency_url": "example.org"}, "a whole address, such as https://example.org"),
        ({"vehicles": None}, "There is no fleet"),
        ({"network": None}, "There is no network"),
        ({"flex": "out.zip"}, "one of the scenario's own files"),
    ],
)
def test_what_is_missing_is_named(export, town, tmp_path, changes, problem):
    with pytest.raises(InputError, match=problem):
        export(**town | AGENCY | changes)
    assert not (tmp_path / "out.zip").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sizes"),
    [("ctran-flex.zip", (8, 10, 1389)), ("cobblinc", (3, 0, 72)), ("sandy", (38, 0, 5))],
)
def test_a_real_feed_loads_whole_and_reads_back(export, data, caplog, name, sizes):
    feed = read_flex(data / "gtfs-flex" / name)
    assert (len(feed.zones), len(feed.groups), len(feed.trips), caplog.text) == (*sizes, "")
    assert read_flex(export(flex=data / "gtfs-flex" / name)) == feed
