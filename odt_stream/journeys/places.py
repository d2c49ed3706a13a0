"""Places as travellers write them."""

from odt_stream.journeys.journey import Place
from odt_stream.journeys.planner import Planner
from odt_stream.model.errors import InputError

_SUGGESTIONS = 3


def find_place(planner: Planner, text: str, role: str) -> Place:
    """For `stop:ID`, `node:ID`, a bare node id or `LAT,LON`. `role` says what the place is for."""
    text = text.strip()
    if text.startswith("stop:"):
        return _stop(planner, text[5:], role)
    if node := _node(planner, text) or _node(planner, text.removeprefix("node:")):
        return node
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        problem = "is not a node of the network" if planner.foot else "needs a network of streets"
        if not text.startswith("node:"):
            problem = "is not stop:ID, node:ID or LAT,LON"
        raise InputError(f'The {role} "{text}" {problem}.') from None
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"The {role} {text} is not a latitude and longitude.")
    return Place(f"{lat},{lon}", role.capitalize(), lat, lon)


def _stop(planner: Planner, name: str, role: str) -> Place:
    timetable = planner.timetable
    if name in timetable.stop_index:
        return planner.network.sites[timetable.stop_index[name]]
    alike = [s for s in timetable.stops if s.published_id == name]
    alike = alike or [s for s in timetable.stops if name.casefold() in s.name.casefold()]
    hint = " or ".join(f"stop:{stop.id} ({stop.name})" for stop in alike[:_SUGGESTIONS])
    raise InputError(
        f'The {role} "stop:{name}" is not in the timetable.' + (f" Try {hint}." if hint else "")
    )


def _node(planner: Planner, name: str) -> Place | None:
    for streets in (planner.foot, *(router and router.streets for router in planner.now.wheels)):
        if streets and streets.projection and (node := streets.index.get(name)) is not None:
            lat, lon = streets.projection.to_globe(float(streets.x[node]), float(streets.y[node]))
            return Place(f"node:{name}", f"Node {name}", lat, lon)
    return None
