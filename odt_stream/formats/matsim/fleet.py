"""DVRP vehicles, their batteries, and chargers."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from odt_stream.formats.matsim.network import Network
from odt_stream.formats.matsim.records import Record, read_records, unique
from odt_stream.model.charging import Battery, Charger
from odt_stream.model.errors import InputError
from odt_stream.model.units import to_ms
from odt_stream.model.vehicle import Vehicle

KWH_PER_KM = 0.15
"""MATSim has its model of consumption in code, so no file gives one."""
_CAPACITY, _ENERGY = "energyCapacityInKWhOrLiters", "initialEnergyInKWh"

log = logging.getLogger(__name__)


def read_vehicles(path: Path, network: Network) -> list[Vehicle]:
    fleet: dict[str, Vehicle] = {}
    for record in read_records(path, ["vehicles"], "vehicle"):
        name, start = unique(record, fleet), network.open_link(record, "start_link")
        start_ms, end_ms = to_ms(record.seconds("t_0")), to_ms(record.seconds("t_1"))
        if end_ms <= start_ms:
            raise record.error("t_1 is not after t_0")
        seats = record.count("capacity", 1)
        fleet[name] = Vehicle(name, start, seats, shift_start_ms=start_ms, shift_end_ms=end_ms)
    if not fleet:
        raise InputError(f"{path} has no vehicles.")
    return list(fleet.values())


def with_batteries(path: Path, fleet: Sequence[Vehicle]) -> list[Vehicle]:
    """From a file of vehicle types and vehicles. Those whose type is not electric get none."""
    types: dict[str, Record] = {}
    batteries: dict[str, Battery] = {}
    ids = {vehicle.id for vehicle in fleet}
    for record in read_records(path, ["vehicleDefinitions"], "vehicleType", "vehicle"):
        if record.tag == "vehicleType":
            types[unique(record, types)] = record.attributes()
        elif record.text("id") in ids:
            if (kind := types.get(record.text("type"))) is None:
                raise record.error(f'there is no vehicleType "{record.text("type")}"')
            if kind.values.get("HbefaTechnology", "").strip() == "electricity":
                batteries[unique(record, batteries)] = _battery(kind, record.attributes())
    log.warning(
        "%s makes %d of the %d vehicles electric. Without --kwh-per-km, each uses %g kWh/km.",
        *(path, len(batteries), len(fleet), KWH_PER_KM),
    )
    return [replace(vehicle, battery=batteries.get(vehicle.id)) for vehicle in fleet]


def _battery(kind: Record, own: Record) -> Battery:
    kwh = kind.number(_CAPACITY, 0.1, 10_000)
    if own.has("initialSoc"):
        return Battery(kwh, KWH_PER_KM, own.number("initialSoc", 0, 1))
    return Battery(kwh, KWH_PER_KM, own.number(_ENERGY, 0, kwh) / kwh if own.has(_ENERGY) else 1)


def read_chargers(path: Path, network: Network) -> list[Charger]:
    chargers: dict[str, Charger] = {}
    for record in read_records(path, ["chargers"], "charger"):
        name, link = unique(record, chargers), network.open_link(record, "link")
        plugs, power = (
            ("capacity", "power") if record.has("power") else ("plug_count", "plug_power")
        )
        chargers[name] = Charger(name, link, record.count(plugs, 1), record.number(power, 0.1, 1e4))
    if not chargers:
        raise InputError(f"{path} has no chargers.")
    return list(chargers.values())
