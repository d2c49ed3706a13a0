from dataclasses import replace

from odt_stream.cli.overview import overview
from odt_stream.model.shifts import EVERY_DAY, Duty, Shift
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import street, write

HOUR = 3_600_000
DEMAND = """time,earliest_pickup,origin,destination
2026-05-01 15:00,2026-05-04 09:00,"45.7501,4.85",B
2026-05-04 21:00,,"45.7502,4.85",B
2026-05-06 08:00,,"45.7510,4.85",B
2026-05-06 09:00,,A,B"""


def test_the_overview_gives_the_days_the_gaps_in_duty_and_the_snapping(tmp_path):
    network = street(tmp_path / "town", "AB")
    write(network / "nodes.csv", "id,lat,lon\nA,45.75,4.85\nB,45.76,4.85")
    settings = {"network": network, "demand": write(tmp_path / "d.csv", DEMAND), "vehicles": 2}
    world = open_world(None, settings, SERVICES)
    assert overview(world)[2] == "Some vehicle is on duty all that time."
    fleet = [
        replace(vehicle, shifts=(Shift(Duty(start * HOUR, end * HOUR), EVERY_DAY),))
        for vehicle, (start, end) in zip(world.fleet, [(7, 13), (12, 19)], strict=True)
    ]
    # Two nights of 12 hours. A ten-thousandth of a degree of latitude is 11.1 m.
    assert overview(replace(world, fleet=fleet)) == [
        "Rides are wanted from 09:00:00 on Mon 4 May 2026 to 09:00:00 on Wed 6 May 2026.",
        "4 requests in 3 days: 1.3 a day (0 to 2), 25% booked ahead.",
        "No vehicle is on duty for 24.0 hours of that time, with 1 request, "
        "the first at 21:00:00 on Mon 4 May 2026.",
        "Places were moved to the streets by 22 m (median), and by 111 m at most.",
    ]
