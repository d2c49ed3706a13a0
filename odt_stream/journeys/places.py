"""Places on a planner's streets and timetable."""

from odt_stream.journeys.planner import Planner
from odt_stream.network.places import Place, parse_place


def find_place(planner: Planner, text: str, role: str) -> Place:
    networks = [planner.foot, *(router and router.streets for router in planner.now.wheels)]
    return parse_place(text, role, [streets for streets in networks if streets], planner.timetable)
