"""The chargers' node, with real nodes in simulated time, on the straight street."""

from dataclasses import replace

from odt_stream.model.charging import Battery, Charger
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.driving import Charged
from odt_stream.runtime.nodes import roles
from odt_stream.web.map_node import needed_nodes
from tests.runtime.nodes.test_fleet_changes import Service

# Each reaches the plug with 0.5 kWh, and fills the other 3.5 in 210 s.
V1, V2 = (Vehicle(name, "B", 4, battery=Battery(4, 0.25, 0.1875)) for name in ("V1", "V2"))


def test_a_restarted_charger_keeps_its_plug_from_a_vehicle_that_joins(loopback, run):
    service = Service(loopback, run)
    service.world = replace(service.world, chargers=[Charger("c", "A", 1, 60)])
    world = replace(service.world, fleet=[V1])
    assert "chargers" in needed_nodes(world)
    for name in ("demand", "V1"):
        service.start(name, [V1])
    service.run(90)
    assert loopback.heard(Charged) == []
    loopback.start(world, roles.chargers(world))
    service.run(120)
    loopback.kill("chargers")
    loopback.start(world, roles.chargers(world))
    service.start("V2", [V2])
    service.run(400)
    first, second = loopback.heard(Charged)
    assert (first.vehicle, first.kwh, second.vehicle, second.kwh) == ("V1", 3.5, "V2", 3.5)
    assert second.from_ms == first.until_ms
