"""Gives a world its batteries and chargers."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from odt_stream.formats.tables.chargers import read_chargers
from odt_stream.model.charging import Battery, Charger
from odt_stream.model.errors import InputError
from odt_stream.model.vehicle import Vehicle
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World

log = logging.getLogger(__name__)


def electrified(world: World, chargers: Sequence[Charger]) -> World:
    """`chargers` stand in for a table that the settings do not name."""
    settings = world.settings
    if settings.chargers:
        chargers = read_chargers(settings.chargers, world.router.streets)
    fleet = world.fleet
    if settings.battery_kwh or settings.kwh_per_km:
        fleet = [replace(vehicle, battery=_battery(vehicle, settings)) for vehicle in fleet]
    has_batteries = any(vehicle.battery for vehicle in fleet)
    if has_batteries and not chargers:
        log.warning(
            "The fleet has batteries but no chargers, so each vehicle stops when its battery is "
            "low. Pass --chargers FILE."
        )
    if chargers and not has_batteries:
        log.warning(
            "No vehicle has a battery, so the chargers are not used. Give the fleet battery_kwh "
            "and kwh_per_km."
        )
    return replace(world, fleet=fleet, chargers=chargers)


def _battery(vehicle: Vehicle, settings: Settings) -> Battery:
    kwh, kwh_per_km = settings.battery_kwh, settings.kwh_per_km
    if own := vehicle.battery:
        return Battery(kwh or own.kwh, kwh_per_km or own.kwh_per_km, own.charge)
    if not (kwh and kwh_per_km):
        raise InputError(
            f'Vehicle "{vehicle.id}" has no battery of its own. '
            "Pass both --battery-kwh and --kwh-per-km."
        )
    return Battery(kwh, kwh_per_km)
