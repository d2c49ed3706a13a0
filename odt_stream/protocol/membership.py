"""Vehicles join and leave a deployed run. The journal's header has those that it starts with."""

from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.driving import FromDriver
from odt_stream.protocol.message import message


@message
class FleetChange(FromDriver):
    """Of two changes to one vehicle, the later stands."""

    at_ms: int


@message
class Joined(FleetChange):
    """The vehicle is in service, with this row of the fleet table."""

    kind = "joined"

    row: Vehicle


@message
class Left(FleetChange):
    """The vehicle is retired. It holds no ride, and every source has its reports."""

    kind = "left"
