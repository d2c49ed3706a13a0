"""A straight street from A to K, a kilometre and a minute by car between neighbours.

The airport is at K. Trains call at F and H on their way there, and a walk of 1 km takes 715 s.
"""

from odt_stream.model.units import clock_text
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from odt_stream.services.feeder.plan_summary import plan
from tests.journeys.kit import feed, street
from tests.kit import write

TRAINS = (
    "out1: F 08:00, H 08:05, K 08:15",
    "out2: F 08:30, H 08:35, K 08:45",
    "out3: F 09:00, H 09:05, K 09:15",
    "in1: K 09:00, H 09:10, F 09:15",
    "in2: K 09:30, H 09:40, F 09:45",
)
HEADS = "id,time,origin,destination,seats,earliest_pickup,latest_dropoff"
ONE_TAXI = "id,start,capacity\nT1,A,4"


def to(name, door, by="08:50", seats=1, booked="06:00"):
    return f"{name},{booked},{door},airport,{seats},,{by}"


def back(name, door, at="08:55", seats=1):
    return f"{name},06:00,airport,{door},{seats},{at},"


def inputs(folder, *rows, fleet=ONE_TAXI, trains=TRAINS, heads=HEADS, **settings):
    return {
        "network": street(folder / "street"),
        "gtfs": feed(folder / "feed", *trains),
        "demand": write(folder / "demand.csv", "\n".join([heads, *rows])),
        "fleet": write(folder / "fleet.csv", fleet),
        "date": "2024-03-25",
        "airport": "stop:K",
        "first_mile_walk": 4500,
    } | settings


def planned(folder, *rows, **more):
    return plan(open_world(None, inputs(folder, *rows, **more), SERVICES))


def trips(plan):
    """`T1 a+b F 08:25:00 out2` for each."""
    return [
        f"{trip['id']} {'+'.join(trip['parties'])} {trip['station']['id']} "
        f"{clock_text(round(trip['station_time'] * 1000))} {trip['train']['trip_id']}"
        for trip in plan["taxis"]
    ]


def modes(plan):
    return {party["id"]: party["mode"] for party in plan["parties"]}
