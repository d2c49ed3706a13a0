"""A MATSim configuration, and the files that it names."""

import logging
from functools import cached_property
from pathlib import Path
from typing import Any

from odt_stream.formats.matsim.config import Group, drt_group
from odt_stream.formats.matsim.constraints import read_constraints
from odt_stream.formats.matsim.fleet import read_chargers, read_vehicles, with_batteries
from odt_stream.formats.matsim.network import Network
from odt_stream.formats.matsim.plans import Plans
from odt_stream.formats.matsim.shifts import with_shifts
from odt_stream.formats.tables.demand import Demand
from odt_stream.model.charging import Charger
from odt_stream.model.vehicle import Vehicle

log = logging.getLogger(__name__)


class MatsimScenario:
    """Each part is read when it is asked for, so that one which a flag replaces need not exist."""

    def __init__(self, path: Path) -> None:
        self._path, self._config = path, Group.read(path)
        self._drt = drt_group(self._config)
        self._drt.text("mode")
        self._constraints = read_constraints(self._drt)

    def settings(self) -> dict[str, Any]:
        rebalances = self._drt.switches_on("rebalancing", "minCostFlowRebalancing")
        return self._constraints.settings() | {"idle": "rebalance" if rebalances else "stay"}

    @cached_property
    def network(self) -> Network:
        return Network(self._config, self._drt)

    def demand(self, time_factor: float) -> Demand:
        """`time_factor` is the run's `travel_time_factor`."""
        return Plans(self._config, self._drt, self.network, self._constraints, time_factor).demand()

    def fleet(self) -> list[Vehicle]:
        fleet = read_vehicles(self._drt.file("vehiclesFile"), self.network)
        operations = self._drt.group("drtOperations")
        if operations.groups("drtShifts"):
            fleet = with_shifts(operations, fleet, self.network)
        if self._is_electric:
            fleet = with_batteries(self._config.group("vehicles").file("vehiclesFile"), fleet)
        return fleet

    def chargers(self) -> list[Charger]:
        if not self._is_electric:
            return []
        return read_chargers(self._config.group("ev").file("chargersFile"), self.network)

    @property
    def _is_electric(self) -> bool:
        return self._config.group("ev").has("chargersFile")

    def name_ignored(self) -> None:
        """Of the settings, those that no part has asked for."""
        if ignored := "; ".join(self._config.ignored()):
            log.warning("%s has settings that are ignored: %s.", self._path, ignored)
