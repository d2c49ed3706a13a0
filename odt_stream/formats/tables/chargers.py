"""The table of chargers, and the fleet table's columns about batteries."""

from pathlib import Path

from odt_stream.formats.tables.places import find_node
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.model.charging import Battery, Charger
from odt_stream.model.errors import InputError
from odt_stream.network.roads.streets import Streets


def read_chargers(path: Path, streets: Streets) -> list[Charger]:
    """Any bad row refuses the file, since fewer plugs would mislead."""
    table = Table(path, ("id", "place", "plugs", "power_kw"))
    if chargers := table.read(lambda row: _charger(row, streets), unique="id"):
        return chargers
    raise InputError(f"{path} has no chargers.")


def read_battery(row: Row) -> Battery | None:
    if not row.has("battery_kwh"):
        if given := [column for column in ("kwh_per_km", "charge") if row.has(column)]:
            raise CellError(f"it has {given[0]}, but battery_kwh is empty")
        return None
    charge = row.optional_number("charge", 0, 100)
    if charge is not None and charge > 1:
        raise CellError(f"charge is {row.text('charge')}, and must be a share, as in 0.8 for 80%")
    kwh, kwh_per_km = row.number("battery_kwh", 0.1, 10_000), row.number("kwh_per_km", 0.001, 100)
    return Battery(kwh, kwh_per_km, 1.0 if charge is None else charge)


def _charger(row: Row, streets: Streets) -> Charger:
    node = find_node(streets, row.required("place"), "place")
    if not streets.in_core[streets.index[node]]:
        raise CellError(f'vehicles cannot both reach and leave node "{node}"')
    if not (plugs := row.count("plugs")):
        raise CellError("plugs is 0, and a charger needs at least one")
    return Charger(row.required("id"), node, plugs, row.number("power_kw", 0.1, 10_000))
