"""For each kind of input: good files to start from, and all that a user would then do with them."""

import gzip
import json
from datetime import datetime

import networkx as nx
import osmium
import polars as pl
import xlsxwriter

from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.report.page import write_report
from odt_stream.evaluation.report.statistics import RunStatistics
from odt_stream.evaluation.runs import replay
from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.demand import read_demand
from odt_stream.journeys.documents import as_json
from odt_stream.network.roads.router import Router
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.agents import all_agents
from odt_stream.services import SERVICES
from odt_stream.services.planner.loading import PlannerInputs, load_planner
from tests.formats.streets.test_osm import osm
from tests.formats.test_instances import CORDEAU, LI_LIM
from tests.formats.transit.test_realtime import encoded, update
from tests.journeys import kit as journeys
from tests.journeys.test_on_demand import gbfs
from tests.kit import street, write

DEMAND = """
    id,time,origin,destination,seats,wheelchairs,earliest_pickup,latest_pickup,latest_dropoff,max_ride_s,cancel_time,no_show
    a,08:00,A,D,1,0,08:01,08:10,08:30,900,,0
    b,28810,C,B,2,1,,,,,,
    c,08:01:30,E,A,1,0,,,,,08:02,
    d,08:02,B,K,1,0,,,,,,1
"""
FLEET = """
    id,start,capacity,wheelchairs,cost_per_km,range_m,shift_start,shift_end,end
    V1,A,4,1,1.5,5000,07:59,10:00,C
    V2,F,2,0,,,,,
"""
SCENARIO = """
    network = "street"
    demand = "demand.csv"
    fleet = "fleet.csv"
    updates = "updates.csv"
    range = 4000
    max_wait = 400
    max_delay = 600
    dwell = 10
    auction = 5
    seed = 1
    report = false
"""


def scenario(folder):
    street(folder / "street")
    write(folder / "street/banned_turns.csv", "from,via,to\nA,B,A")
    write(folder / "demand.csv", DEMAND)
    write(folder / "fleet.csv", FLEET)
    write(folder / "updates.csv", "time,from,to,travel_time_s\n08:01,C,D,200\n08:02,J,K,closed")
    write(folder / "scenario.toml", SCENARIO)
    return lambda out: _run(folder / "scenario.toml", out)


def traffic(folder):
    write(folder / "traffic.csv", "time,from,to,travel_time_s\n08:01,C,D,200\n08:05,C,D,30")
    world = folder.with_name("world")
    scenario(world)
    return lambda out: _run(world / "scenario.toml", out, traffic=folder / "traffic.csv")


def instances(folder):
    paths = write(folder / "a.txt", LI_LIM), write(folder / "b.txt", CORDEAU.format(ride_time=30))
    return lambda out: [_run(path, out, report=False) for path in paths]


def tables(folder):
    streets = read_network(street(folder.with_name("street")))
    text = "id,time,origin,destination\na,2024-03-25 08:00,A,B\nb,2024-03-25 08:05,C,B\n"
    table = pl.read_csv(write(folder / "demand.csv", text), try_parse_dates=True)
    table.write_ndjson(folder / "demand.jsonl")
    with xlsxwriter.Workbook(folder / "demand.xlsx") as book:
        book.set_properties({"created": datetime(2024, 3, 25)})  # or else its bytes hold the time
        table.write_excel(book)
    (folder / "demand.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    (folder / "utf16.csv").write_text(text.replace(",", ";"), "utf-16")
    return lambda out: [read_demand(path, streets) for path in sorted(folder.iterdir())]


def parquet(folder):
    tables(folder.with_name("others"))
    streets, path = read_network(folder.with_name("street")), write(folder / "demand.parquet", "")
    table = pl.read_csv(folder.with_name("others") / "demand.csv", try_parse_dates=True)
    table.write_parquet(path, compression="uncompressed")
    return lambda out: read_demand(path, streets)


def networks(folder):
    ways = "1-2-3 maxspeed=30", "3-6-9 oneway=yes", "9-8-5-2", "5-4-1 maxspeed=20~mph"
    extract = osm(folder, *ways, turns=["w1 n3 w2 restriction=no_right_turn"])
    extract.write_text(extract.read_text().replace("><", ">\n<"))
    packed = osmium.io.File(str(folder / "map.osm.pbf"), "pbf,pbf_compression=none")
    with osmium.SimpleWriter(packed) as writer:
        for thing in osmium.FileProcessor(extract):
            writer.add(thing)
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((n, {"x": f"4.{n}", "y": "52"}) for n in (1, 2))
    graph.add_edge(1, 2, length="900", travel_time="50", geometry="LINESTRING (4.1 52, 4.2 52)")
    graph.add_edge(2, 1, length="1000", highway="primary", maxspeed="['50', '36']")
    nx.write_graphml(graph, folder / "town.graphml")
    return lambda out: [Router(read_network(path)).path(0, 1) for path in sorted(folder.iterdir())]


def feeds(folder):
    timetable = journeys.feed(
        folder / "gtfs",
        "bus: A 08:00, B, C 08:20-08:21",
        "tram: C 08:30, K 08:40",
        frequencies="trip_id,start_time,end_time,headway_secs\ntram,08:30:00,09:30:00,600",
        transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time\nC,C,2,120",
        calendar_dates="service_id,date,exception_type\ns,20240326,2",
    )
    late = update("stop_sequence: 2 arrival { delay: 300 }", 'stop_id: "C" arrival { delay: 60 }')
    (folder / "updates.pb").write_bytes(encoded(1_711_349_700_000, late))
    inputs = PlannerInputs(
        [timetable],
        journeys.street(folder / "street"),
        [str(folder / "updates.pb")],
        [gbfs(folder / "gbfs")],
        write(folder / "stations.csv", "id,lat,lon,capacity,vehicles\nx,0,10,4,2\ny,0,10.08,4,1"),
        write(
            folder / "tariff.toml",
            '[taxi]\nbase = 4\nwait_s = 240\n[[taxi.periods]]\nhours = "07:00-09:00"\nper_km = 2.9',
        ),
    )

    def plan(out):
        planner = load_planner(inputs)
        answer = journeys.ask(planner, "A", "K", "07:55", modes="all", max_walk_m=1200)
        return json.dumps(as_json(answer, planner), allow_nan=False)

    return plan


def services(folder):
    """The tables of the services around the fleet, which are read and not run."""
    tables = {
        "demand": "id,time,origin,destination,latest_dropoff\np,06:00,B,airport,08:50",
        "trip_updates": "time,trip_id,delay_s,start_time\n07:55,bus,120,08:00",
        "travellers": "id,time,origin,destination,latest_arrival,max_legs\nt,07:50,A,K,09:00,3",
        "capacities": "route,stop,capacity\nbus,,2\n,A,5",
        "parking": "id,lat,lon,spaces,fee\nlot,0,10,20,1.5",
        "carpool_offers": "id,time,origin,destination,max_detour_s\no,08:00,A,D,120",
        "carpool_requests": "id,time,origin,destination,pickup_area\nr,08:00,B,K,7.5@B",
    }
    files = {name: write(folder / f"{name}.csv", text) for name, text in tables.items()}
    files["network"] = journeys.street(folder.with_name("street"))
    files["gtfs"] = journeys.feed(folder.with_name("gtfs"), "bus: A 08:00, K 08:40")
    terms = {"vehicles": 1, "date": "2024-03-25", "airport": "stop:K"}
    return lambda out: all_agents(open_world(None, files | terms, SERVICES))


def run_folders(folder):
    world = folder.with_name("world")
    scenario(world)
    _run(world / "scenario.toml", folder)
    for drawn in ("requests.csv", "summary.json"):
        (folder / drawn).unlink()

    def reopen(out):
        run = RunFolder.open(folder, SERVICES)
        write_report(out.with_name("report.html"), {"run": RunStatistics.read(run)})
        return audit(run), replay(open_world(folder, {}, SERVICES), RunFolder(out, SERVICES))

    return reopen


def _run(path, out, **changes):
    folder = RunFolder(out, SERVICES)
    summary = replay(open_world(path, changes, SERVICES), folder)
    violations = [violation for found in audit(folder).values() for violation in found]
    assert not violations, violations
    return json.dumps(summary, allow_nan=False)


SUBJECTS = [scenario, traffic, instances, tables, parquet, networks, feeds, services, run_folders]
