"""Files that cannot be used, or must not be obeyed."""

import gzip
import threading
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from odt_stream.formats import limits
from odt_stream.formats.matsim import records
from odt_stream.model.errors import InputError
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


@pytest.fixture
def server():
    """It is on loopback, and lists the paths that it is asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield f"127.0.0.1:{http.server_port}", asked
        http.shutdown()


def test_nothing_is_fetched(files, server):
    address, asked = server
    for path in files.write().folder.iterdir():
        path.write_text(f'<!DOCTYPE a SYSTEM "http://{address}/a.dtd">\n{path.read_text()}')
    assert files.rides() == ["p-1 BC>DE 28800"]
    for declared in (f'e SYSTEM "http://{address}/e"', f'% e SYSTEM "http://{address}/e"', 'e "1"'):
        files.write(network=f"<!DOCTYPE network [<!ENTITY {declared}>]>{street('&e;')}")
        with pytest.raises(InputError, match='line 1: the entity "e" is not expanded'):
            files.load()
    files.write(params(operationalScheme="stopbased", transitStopFile=f"http://{address}/s.xml"))
    with pytest.raises(InputError, match=r"transitStopFile is the URL .* Download the file"):
        files.load()
    client = HTTPConnection(address)
    client.request("GET", "/the-count-works")
    client.getresponse().close()
    assert asked == ["/the-count-works"]


def plans(*persons):
    return {"plans": population(*persons)}


@pytest.mark.parametrize(
    ("parts", "error"),
    [
        ({"network": street()[:-40]}, r"network.xml, line \d+: the file is cut off"),
        ({"plans": ""}, "plans.xml, line 1: the file is cut off"),
        ({"fleet": "id,start"}, "fleet.xml, line 1: it is not valid XML"),
        ({"fleet": '<?xml version="1.0" encoding="x"?><a/>'}, "Save it as UTF-8"),
        ({"config": street()}, "<config> is needed, and this is <network>"),
        ({"config": "<config/>"}, "there is no DRT service"),
        ({"network": "<network>" + "<a>" * 99}, "nested more than 50 deep"),
        ({"fleet": '<!DOCTYPE a [<!ATTLIST a b CDATA "1">]><a/>'}, "an ATTLIST is not applied"),
        ({"modules": module("drt", mode="taxi")}, r"several DRT modes \(drt, taxi\)"),
        ({"modules": module("ev", chargersFile="x.xml")}, "vehicles has no vehiclesFile"),
        ({"drt": params(vehiclesFile="gone.xml")}, "vehiclesFile names .*gone.xml, which does not"),
        ({"drt": params(vehiclesFile=".")}, "which is not a file"),
        ({"drt": params(operationalScheme="line")}, "must be door2door or stopbased or"),
        ({"drt": group("drtOperations", group("drtShifts"))}, "drtShifts has no shiftInputFile"),
        ({"limits": {}}, "drt has no maxWaitTime"),
        ({"limits": LIMITS | {"maxTravelTimeAlpha": "1,5"}}, '"1,5", and must be a number'),
        ({"limits": LIMITS | {"maxWaitTime": 30}}, "maxWaitTime is less than stopDuration"),
        ({"network": street(link("x", "A", "Z"))}, 'there is no node "Z"'),
        ({"network": street(link("AB", "A", "C"))}, 'the link id "AB" is already used'),
        ({"network": street(link("x", "A", "C", freespeed=0))}, 'freespeed is "0"'),
        ({"modules": module("dvrp", networkModes="bus")}, "has no link for bus"),
        ({"fleet": vehicles("v", start_link="ZZ")}, 'start_link is "ZZ", and network.xml has no'),
        ({"fleet": vehicles("v", "v")}, 'the vehicle id "v" is already used'),
        ({"fleet": element("vehicles")}, "has no vehicles"),
        (
            plans(trip("p", "AB", "ZZ")),
            r'plans.xml, line \d+: link is "ZZ", and network.xml has no',
        ),
        (plans(trip("p", "AB", "BC", "8 am")), 'end_time is "8 am", and must be seconds or'),
        (plans(trip("p", "AB", "BC"), trip("p", "AB", "BC")), 'person id "p" is already used'),
        (plans(trip("p", "AB", None)), "needs a link, or x and y"),
        (plans(person("p", act("AB"), leg())), "an activity before and after each leg"),
        (plans(person("p", act("AB"), leg(), act("BC"))), "an activity before them never ends"),
        ({"modules": module("qsim", endTime="07:00:00")}, "start after the endTime"),
    ],
)
def test_the_error_names_the_cause(files, parts, error):
    with pytest.raises(InputError, match=error):
        files.write(**parts).load()


def test_packed_files_that_cannot_be_read(files):
    path = files.write().folder / "plans.xml"
    path.write_bytes(gzip.compress(path.read_bytes())[:-20])
    with pytest.raises(InputError, match=r"plans\.xml cannot be read: it is damaged or cut off"):
        files.load()
    path.write_bytes(b"\x28\xb5\x2f\xfd")
    with pytest.raises(InputError, match="Zstandard"):
        files.load()


def test_sizes_are_bounded(files, monkeypatch):
    monkeypatch.setattr(records, "MAX_RECORD_BYTES", 5000)
    many = population(*(trip(n, "AB", "BC") for n in range(100)))
    assert len(files.write(plans=many).rides()) == 100
    with pytest.raises(InputError, match="one element is over the limit of 5,000 bytes"):
        files.write(plans=population(trip("p" * 5000, "AB", "BC"))).load()
    monkeypatch.setattr(limits, "MAX_NODES", 10)
    with pytest.raises(InputError, match="over the limit of 10 nodes"):
        files.write().load()
