"""What a MATSim scenario means."""

import gzip
import json
import math
import random
import shutil
from itertools import pairwise, permutations

import networkx as nx
import pytest

from odt_stream.evaluation.sweep.grid import open_grid
from odt_stream.model.charging import Battery, Charger
from odt_stream.model.shifts import Break, Duty, Shift
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.formats.matsim.kit import (
    LIMITS,
    act,
    element,
    group,
    leg,
    link,
    module,
    params,
    person,
    population,
    street,
    trip,
    vehicles,
)
from tests.kit import write


def direct_s(world, origin, destination):
    index = world.router.streets.index
    return world.router.direct(index[origin], index[destination])[0] / 1000


def test_direct_times_equal_a_search_from_link_to_link(files):
    rng = random.Random(1)
    pairs = [*pairwise([*range(8), 0]), (2, 2), (0, 1)]
    pairs += [(rng.randrange(8), rng.randrange(8)) for _ in range(14)]
    links = {
        str(n): (*pair, rng.uniform(0, 900), rng.uniform(5, 25)) for n, pair in enumerate(pairs)
    }
    nodes = [element("node", id=n, x=n, y=n * n) for n in range(8)]
    network = element("network", *nodes, *(link(name, *each) for name, each in links.items()))
    plans, fleet = population(trip("p", "1", "2")), vehicles("v", start_link="0")
    world = files.write(network=network, plans=plans, fleet=fleet).load()
    graph = nx.DiGraph()
    for a, b in permutations(links, 2):
        if links[a][1] == links[b][0]:
            graph.add_edge(a, b, weight=math.floor(links[b][2] / links[b][3]) + 1)
    for a, b in permutations(links, 2):
        assert direct_s(world, a, b) == nx.dijkstra_path_length(graph, a, b) + 1


@pytest.mark.parametrize(
    ("drt", "modules", "seconds"),
    [
        ("", "", 1 + 21 + 101),
        ("", module("dvrp", networkModes=""), 1 + 11 + 101),
        ("", module("dvrp", networkModes="drt"), 1 + 31 + 101),
        (params(useModeFilteredSubnetwork="true"), "", 1 + 202 + 101),
    ],
)
def test_the_fleet_keeps_to_the_links_of_its_modes(files, drt, modules, seconds):
    ways = {"rail": 100, "car": 200, "drt": 300}
    network = street(*(link(mode, "B", "D", length, modes=mode) for mode, length in ways.items()))
    network = network.replace('freespeed="10">', 'freespeed="10" modes="car, drt">')
    assert direct_s(files.write(drt, modules, network=network).load(), "AB", "DE") == seconds


def test_a_ride_is_timed_as_in_matsim_and_its_run_needs_no_original(files, run):
    plain = files.write().folder / "plans.xml"
    plain.write_bytes(gzip.compress(plain.read_bytes()))
    first = run.world(files.load())
    # The auction takes 1 s, the drive 1 + 101, the halt 60, and the ride 1 + 202.
    assert first["p-1"] == "v 28903-29166"
    shutil.rmtree(files.folder)
    assert run.world(open_world(first.folder.path, {}, SERVICES)).rows == first.rows


@pytest.mark.parametrize(("limit_s", "served"), [(163, 1), (162, 0)])
def test_the_wait_limit_includes_the_halt(files, run, limit_s, served):
    world = files.write(limits=LIMITS | {"maxWaitTime": limit_s}).load()
    assert run.world(world).summary["served"] == served


NESTED = group(
    "drtOptimizationConstraints",
    group("drtOptimizationConstraintsSet", constraintSetName="premium", maxWaitTime=90),
    group("drtOptimizationConstraintsSet", constraintSetName="default", **LIMITS),
)


@pytest.mark.parametrize(
    "drt", [params(**LIMITS), group("drtOptimizationConstraints", **LIMITS), NESTED]
)
def test_limits_are_found_in_each_layout(files, drt):
    s = files.write(drt, limits={}).load().settings
    found = s.max_wait, s.detour_factor, s.max_delay, s.stop_dwell, s.dwell, s.idle
    assert found == (540, 1.5, 400, 60, 0, "stay")


def test_soft_limits_serve_a_rider_whom_hard_ones_reject(files, run, caplog):
    limits = LIMITS | {"maxWaitTime": 100, "rejectRequestIfMaxWaitOrTravelTimeViolated": "false"}
    assert run.world(files.write(limits=limits).load())["p-1"] == "v 28903-29166"
    assert "The limits are soft" in caplog.text


@pytest.mark.parametrize(
    ("limits", "detour_s"),
    [
        ({"maxAbsoluteDetour": 50}, 50),
        ({"maxDetourAlpha": 2, "maxDetourBeta": 10, "maxAbsoluteDetour": "Infinity"}, 213),
        ({"maxDetourAlpha": 1, "maxDetourBeta": 10, "minimumAllowedDetour": 30}, 30),
    ],
)
def test_a_detour_limit_bounds_the_ride(files, limits, detour_s):
    (booking,) = files.write(limits={"maxWaitTime": 600} | limits).load().demand.bookings
    assert booking.max_ride_ms == (60 + 203 + detour_s) * 1000


def test_flags_override_the_file_and_its_parts_are_then_not_needed(files, tmp_path):
    files.write(group("rebalancing"))
    assert files.load().settings.idle == "rebalance"
    assert [vehicle.capacity for vehicle in files.load(capacity=9).fleet] == [9]
    for name in ("plans.xml", "fleet.xml"):
        (files.folder / name).unlink()
    demand = write(tmp_path / "demand.csv", "id,time,origin,destination\nown,10,AB,CD")
    world = files.load(max_wait=50, idle="stay", vehicles=3, demand=demand)
    assert (world.settings.max_wait, world.settings.idle, len(world.fleet)) == (50, "stay", 3)
    assert [booking.id for booking in world.demand.bookings] == ["own"]


def test_a_sweep_varies_it(files):
    config = files.write().folder / "config.xml"
    worlds, cells = open_grid(config, {}, {"max_wait": [100, 200]}, 1, SERVICES)
    rules = [worlds.world(cell).rules for cell in cells]
    assert [(r.max_wait_ms, r.stop_dwell_ms) for r in rules] == [(1e5, 6e4), (2e5, 6e4)]


def test_each_ignored_setting_is_named_in_one_notice(files, caplog):
    drt = params(idleVehiclesReturnToDepots="true") + group("rebalancing", interval=60)
    files.write(drt, module("qsim", endTime="30:00", stuckTime=5) + module("scoring", a=1)).load()
    assert [message.partition("ignored: ")[2] for message in caplog.messages] == [
        "the modules scoring; in drt, idleVehiclesReturnToDepots; in rebalancing, interval; "
        "in qsim, stuckTime."
    ]


def test_only_the_selected_plan_and_the_mode_count(files):
    plans = [
        element("plan", act("AB", end_time="100"), leg(mode), act(to), selected=selected)
        for mode, to, selected in [("drt", "BC", "no"), ("drt", "CD", "yes"), ("car", "DE", "yes")]
    ]
    chosen = element("person", *plans[:2], id="a"), element("person", *plans[::2], id="b")
    unmarked = element("person", plans[0], id="c")
    rides = files.write(plans=population(*chosen, unmarked)).rides()
    assert rides == ["a-1 AB>CD 100", "c-1 AB>BC 100"]


@pytest.mark.parametrize(
    ("rule", "times", "leaves_s"),
    [
        ("tryEndTimeThenDuration", {"end_time": "01:00", "max_dur": "00:05:00"}, 3600),
        ("minOfDurationAndEndTime", {"end_time": "01:00", "max_dur": "00:05:00"}, 1300),
        ("tryEndTimeThenDuration", {"max_dur": "00:05:00"}, 1300),
        ("tryEndTimeThenDuration", {"end_time": "00:02:00"}, 1000),
    ],
)
def test_an_activity_ends_by_the_rule_and_not_before_it_begins(files, rule, times, leaves_s):
    there = act("AB", end_time=100), leg("car", trav_time="00:15:00"), act("BC", **times)
    plans = population(person("p", *there, leg(), act("DE")))
    files.write(plans=plans, plans_terms={"activityDurationInterpretation": rule})
    assert files.rides() == [f"p-1 BC>DE {leaves_s}"]


def test_a_duration_after_a_ride_counts_from_the_earliest_arrival(files, caplog):
    steps = act("AB", end_time=100), leg(), act("BC", max_dur=1000), leg(), act("DE")
    # 100 + a halt of 60 + a ride of 102 + 1000
    assert files.write(plans=population(person("p", *steps))).rides()[1] == "p-2 BC>DE 1262"
    assert "1 timed by an estimate" in caplog.text


def test_a_point_takes_the_nearest_link_of_the_nearest_node_and_walks_to_its_end(files):
    steps = act(x=1300, y=0, end_time=0), leg(), act(x=2900, y=50)
    # 700 m to C, times 1.3, at 3 km/h. Of the two directions, the one that leaves D is taken.
    assert files.write(plans=population(person("p", *steps))).rides() == ["p-1 BC>DC 1092"]


def test_a_routed_plan_keeps_its_own_walk_and_stops(files):
    walk = act("AB", end_time=100), leg("walk", trav_time=50), act("BC", "drt interaction")
    rest = leg(), act("CD", "drt interaction"), leg("walk"), act("DE")
    assert files.write(plans=population(person("p", *walk, *rest))).rides() == ["p-1 BC>CD 150"]


def test_the_clock_starts_at_the_nearest_stop(files, caplog):
    stops = [
        element("stopFacility", id=name, x=x, y=0, linkRefId=name)
        for name, x in [("AB", 1000), ("DE", 4000)]
    ]
    ends = {"near": (1300, 3900), "far": (2400, 3900), "same": (900, 1100)}
    persons = [
        person(n, act(x=a, y=0, end_time=0), leg(), act(x=b, y=0)) for n, (a, b) in ends.items()
    ]
    walk = group("teleportedModeParameters", mode="walk", teleportedModeSpeed=2)
    files.write(
        params(operationalScheme="stopbased", transitStopFile="stops.xml", maxWalkDistance=500),
        module("routing", walk),
        plans=population(*persons),
        stops=element("transitSchedule", *stops),
    )
    assert files.rides() == ["near-1 AB>DE 195"]  # 300 m * 1.3 / 2 m/s
    assert "1 left out with no stop within maxWalkDistance; 1 left out as they" in caplog.text


def test_a_rider_outside_the_area_walks_into_it(files):
    ring = [[1500, -9], [4500, -9], [4500, 9], [1500, 9], [1500, -9]]
    write(files.folder / "area.json", json.dumps({"type": "Polygon", "coordinates": [ring]}))
    drt = params(operationalScheme="serviceAreaBased", drtServiceAreaShapeFile="area.json")
    files.write(
        drt, plans=population(trip("p", "AB", "DE", 0).replace('link="DE"', 'x="4000" y="0"'))
    )
    assert files.rides() == ["p-1 BC>DE 1560"]  # From B to C: 1000 m * 1.3 at 3 km/h


def test_points_are_converted_to_the_scenarios_system(files):
    # Web Mercator has 111,319.5 m to a degree at the equator, so these are at C and E.
    steps = act(x=2000 / 111_319.5, y=0, end_time=0), leg(), act("DE")
    files.write(
        modules=module("global", coordinateSystem="EPSG:3857"),
        plans=population(person("p", *steps).replace("<activity", '<activity link="BC"', 1)),
        plans_terms={"inputCRS": "EPSG:4326"},
    )
    assert files.rides() == ["p-1 BC>DE 0"]
    streets = files.load().router.streets
    assert streets.on_globe([streets.index["DE"]]) == [
        pytest.approx((0, 4000 / 111_319.5), abs=1e-6)
    ]


def shift(name, start, end, *within, **more):
    return element("shift", *within, id=name, start=start, end=end, **more)


OPERATIONS = group(
    "drtOperations",
    group("drtShifts", shiftInputFile="shifts.xml"),
    group("operationFacilities", operationFacilityInputFile="hubs.xml"),
)
HUBS = element("facilities", element("facility", id="h", linkId="AB", type="hub"))


def test_shifts_go_to_the_vehicle_that_has_been_free_longest(files, caplog):
    shifts = [
        shift("first", 0, 1000),
        shift("second", 0, 2000),
        shift("within the changeover", 1800, 2500),
        shift("later", 3000, 4000, operationFacilityId="h"),
        shift("named", 6000, 7000, designatedVehicleId="a"),
    ]
    files.write(OPERATIONS, fleet=vehicles("a", "b"), hubs=HUBS, shifts=element("shifts", *shifts))
    starts = {v.id: [s.times.start_ms // 1000 for s in v.shifts] for v in files.load().fleet}
    assert starts == {"a": [0, 3000, 6000], "b": [0]}
    assert 'no vehicle is free for 1 of the shifts, such as "within the changeover"' in caplog.text


def test_nobody_is_served_in_a_break_or_by_a_vehicle_with_no_shift(files, run):
    rest = element("break", earliestStart=30000, latestEnd=33000, duration=3000)
    files.write(
        OPERATIONS,
        plans=population(trip("early", "BC", "DE"), trip("late", "BC", "DE", 31000)),
        fleet=vehicles("a", "b"),
        hubs=HUBS,
        shifts=element("shifts", shift("1", 20000, 40000, rest)),
    )
    (vehicle,) = (world := files.load()).fleet
    assert vehicle.shifts == (Shift(Duty(2e7, 4e7, Break(3e7, 3.3e7, 3e6), "AB", "AB")),)
    assert [row["status"] for row in run.world(world).rows] == ["served", "rejected"]


def test_batteries_and_chargers(files):
    def attributes(**values):
        return element("attributes", *(element("attribute", v, name=n) for n, v in values.items()))

    engine = attributes(HbefaTechnology="electricity", energyCapacityInKWhOrLiters="40")
    types = (
        element("vehicleType", element("engineInformation", engine), id="ev"),
        element("vehicleType", id="diesel"),
        element("vehicle", attributes(initialSoc="0.5"), id="a", type="ev"),
        element("vehicle", attributes(initialEnergyInKWh="10"), id="b", type="ev"),
        element("vehicle", id="c", type="diesel"),
    )
    charger = element("charger", id="1", link="CD", plug_count=2, plug_power=50)
    world = files.write(
        modules=module("ev", chargersFile="plugs.xml") + module("vehicles", vehiclesFile="ev.xml"),
        fleet=vehicles("a", "b", "c"),
        ev=element("vehicleDefinitions", *types),
        plugs=element("chargers", charger),
    ).load()
    batteries = [vehicle.battery for vehicle in world.fleet]
    assert batteries == [Battery(40, 0.15, 0.5), Battery(40, 0.15, 0.25), None]
    assert list(world.chargers) == [Charger("1", "CD", 2, 50)]
