"""What OpenStreetMap's tags mean for each mode: who may pass, which way and how fast."""

from collections.abc import Mapping

from odt_stream.formats.streets.modes import OWN_SPEED_M_S, Mode
from odt_stream.formats.streets.osm.speed_limits import limit_kmh

Tags = Mapping[str, str]

CLASS_KMH = {
    "motorway": 90,
    "motorway_link": 45,
    "trunk": 80,
    "trunk_link": 40,
    "primary": 55,
    "primary_link": 30,
    "secondary": 50,
    "secondary_link": 25,
    "tertiary": 40,
    "tertiary_link": 20,
    "unclassified": 25,
    "residential": 25,
    "road": 25,
    "service": 15,
    "living_street": 10,
}
_OTHER_KMH = 10
_STREETS = CLASS_KMH.keys() - {"motorway", "motorway_link"}
_PATHS = {"path", "track", "cycleway", "footway", "pedestrian", "steps", "platform", "corridor"}
_OPEN_CLASSES = {
    "car": set(CLASS_KMH),
    "bike": _STREETS | {"path", "track", "cycleway"},
    "foot": _STREETS | _PATHS | {"elevator"},
}
_CLASSES = {*CLASS_KMH, *_PATHS, "elevator", "bridleway", "busway"}
# From the most specific key to the most general. The first that is present decides.
_ACCESS_KEYS = {
    "car": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bike": ("bicycle", "vehicle", "access"),
    "foot": ("foot", "access"),
}
_ALLOWED = {"yes", "designated", "permissive", "destination", "customers", "official"}
_DENIED = {
    *("no", "private", "permit", "agricultural", "forestry", "delivery", "emergency", "military"),
    *("psv", "bus", "use_sidepath", "dismount"),
}
_WALLS = {"wall", "fence"}
_STILES = {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}
_POSTS = {"bollard", "block", "chain", "cycle_barrier", "jersey_barrier", "bus_trap", "planter"}
_BARRIERS = {"car": _WALLS | _STILES | _POSTS, "bike": _WALLS | _STILES, "foot": _WALLS}


def is_open(tags: Tags, mode: Mode) -> bool:
    highway = tags.get("highway")
    if highway not in _CLASSES or (tags.get("area") == "yes" and mode != "foot"):
        return False
    usual = highway in _OPEN_CLASSES[mode] and (mode == "car" or tags.get("motorroad") != "yes")
    if mode == "car" and tags.get("service") == "emergency_access":
        usual = False
    # A general `access=yes` does not open a footway to cars.
    keys = _ACCESS_KEYS[mode] if usual else _ACCESS_KEYS[mode][:-1]
    return _access(tags, keys, usual)


def blocks(tags: Tags, mode: Mode) -> bool:
    """Whether a node with these tags is a barrier to the mode."""
    if "barrier" not in tags:
        return False
    usual = tags["barrier"] not in _BARRIERS[mode] or tags.get("bollard") == "rising"
    return not _access(tags, _ACCESS_KEYS[mode] if usual else _ACCESS_KEYS[mode][:-1], usual)


def directions(tags: Tags, mode: Mode) -> tuple[bool, bool]:
    """Whether the mode may go along the way, and against it."""
    keys = _ACCESS_KEYS[mode][:-1]
    oneway = next((tags[f"oneway:{key}"] for key in keys if f"oneway:{key}" in tags), None)
    contraflow = mode == "bike" and any(
        tags.get(f"cycleway{side}", "").startswith("opposite") for side in ("", ":left", ":right")
    )
    if oneway is None and mode != "foot" and not contraflow:
        implied = tags.get("junction") in ("roundabout", "circular")
        oneway = tags.get("oneway", "yes" if implied or tags["highway"] == "motorway" else "no")
    if oneway == "reversible":  # Its direction depends on the hour.
        return False, False
    along, against = oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")
    return (
        _access(tags, tuple(f"{key}:forward" for key in keys), along),
        _access(tags, tuple(f"{key}:backward" for key in keys), against),
    )


def speed_m_s(tags: Tags, mode: Mode, direction: str = "forward", implicit: bool = True) -> float:
    if mode != "car":
        return OWN_SPEED_M_S[mode]
    default_kmh = CLASS_KMH.get(tags.get("highway", "road"), _OTHER_KMH)
    return (limit_kmh(tags, direction, implicit) or default_kmh) / 3.6


def restriction(tags: Tags, mode: Mode) -> str:
    """What a relation asks of the mode, such as `no_left_turn`, or nothing."""
    keys = _ACCESS_KEYS[mode][:-1]
    excepted = {name.strip() for name in tags.get("except", "").split(";")}
    if mode == "foot" or not excepted.isdisjoint(keys):
        return ""
    names = (*(f"restriction:{key}" for key in keys), "restriction")
    kind = next((tags[name] for name in names if name in tags), "")
    return kind if kind.startswith(("no_", "only_")) and not kind.endswith("_on_red") else ""


def _access(tags: Tags, keys: tuple[str, ...], usual: bool) -> bool:
    for key in keys:
        if key in tags:
            values = {value.strip() for value in tags[key].split(";")}
            if values & _ALLOWED:
                return True
            if values & _DENIED:
                return False
    return usual
