"""A small MATSim scenario, any part of which a test can replace."""

from itertools import pairwise

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES

LIMITS = {"maxWaitTime": 600, "maxTravelTimeAlpha": 1.5, "maxTravelTimeBeta": 400}


def element(tag, *within, **values):
    written = "".join(f' {name.rstrip("_")}="{value}"' for name, value in values.items())
    return f"<{tag}{written}>{''.join(within)}</{tag}>\n"


def params(**values):
    return "".join(element("param", name=name, value=value) for name, value in values.items())


def module(name, *within, **values):
    return element("module", params(**values), *within, name=name)


def group(kind, *within, **values):
    return element("parameterset", params(**values), *within, type=kind)


def link(name, tail, head, length=1000, freespeed=10, **more):
    return element("link", id=name, from_=tail, to=head, length=length, freespeed=freespeed, **more)


def street(*more):
    """A to E, a kilometre apart. Link `AB` leads from A to B, in floor(1000 / 10) + 1 = 101 s."""
    nodes = [element("node", id=name, x=at * 1000, y=0) for at, name in enumerate("ABCDE")]
    links = [link(a + b, a, b) for a, b in [*pairwise("ABCDE"), *pairwise("EDCBA")]]
    return element("network", element("nodes", *nodes), element("links", *links, *more))


def act(link=None, type="home", **values):
    return element("activity", type=type, **({"link": link} if link else {}), **values)


def leg(mode="drt", **values):
    return element("leg", mode=mode, **values)


def person(name, *steps):
    return element("person", element("plan", *steps, selected="yes"), id=name)


def trip(name, origin, destination, end_time="08:00:00"):
    return person(name, act(origin, end_time=end_time), leg(), act(destination))


def population(*persons):
    return element("population", *persons)


def vehicles(*names, start_link="AB"):
    terms = {"start_link": start_link, "t_0": 0, "t_1": 86400, "capacity": 4}
    return element("vehicles", *(element("vehicle", id=name, **terms) for name in names))


class Files:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)

    def write(self, drt="", modules="", limits=LIMITS, plans_terms=None, **files):
        """Each further argument is the text of the XML file of that name."""
        own = {"stopDuration": 60, "vehiclesFile": "fleet.xml"}
        config = element(
            "config",
            module("network", inputNetworkFile="network.xml"),
            module("plans", inputPlansFile="plans.xml", **plans_terms or {}),
            module("multiModeDrt", group("drt", drt, **own, **limits)),
            modules,
        )
        usual = {"network": street(), "plans": population(trip("p", "BC", "DE"))}
        for name, text in (usual | {"fleet": vehicles("v"), "config": config} | files).items():
            (self.folder / f"{name}.xml").write_text(text, encoding="utf-8")
        return self

    def load(self, **changes):
        return open_world(self.folder / "config.xml", {"report": False} | changes, SERVICES)

    def rides(self):
        bookings = self.load().demand.bookings
        return [f"{b.id} {b.origin}>{b.destination} {b.time_ms / 1000:g}" for b in bookings]
