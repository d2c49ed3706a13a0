"""A day in Manhattan with 60 vehicles, on fuel and on batteries of 40 kWh at 0.2 kWh/km.

There are five chargers, each with two plugs of 100 kW. The demand plays no part in placing them:
the nodes are cut into five equal bands from south to north, and each band's charger is at the node
nearest to its centre. ODT_DATA names a folder with manhattan/. Exits with 1 if an audit fails.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

from odt_stream.formats.streets.reader import read_network
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.harness.data import data_folder
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

SITES, PLUGS, POWER_KW = 5, 2, 100
BATTERY = {"battery_kwh": 40, "kwh_per_km": 0.2}
CASES = {"plain": {}, "loss": {"loss": 0.1, "hosts": 3}}


def write_chargers(network: Path, path: Path) -> Path:
    streets = read_network(network)
    nodes, lines = streets.stop_nodes, ["id,place,plugs,power_kw"]
    for number, band in enumerate(np.array_split(nodes[np.argsort(streets.y[nodes])], SITES), 1):
        x, y = streets.x[band], streets.y[band]
        node = band[np.hypot(x - x.mean(), y - y.mean()).argmin()]
        lines.append(f"Site {number},node:{streets.ids[node]},{PLUGS},{POWER_KW}")
    path.write_text("\n".join(lines) + "\n")
    return path


def row(case: str, chargers: Path) -> list[object]:
    city, faults = data_folder("manhattan"), CASES[case]
    files = {"demand": city / "day" / "on-the-spot.csv", "fleet": city / "day" / "fleet-60.csv"}
    job = {"network": city / "network", **files, **faults, "report": False}
    with replayed(open_world(None, job, SERVICES)) as (fuel, _):
        pass
    world = open_world(None, job | BATTERY | {"chargers": chargers}, SERVICES)
    with replayed(world) as (electric, folder):
        return [
            case,
            f"{fuel['served']:,}",
            f"{electric['served']:,} ({electric['served'] / fuel['served']:.1%})",
            f"{electric['charged_kwh']:,.0f} kWh",
            f"{electric['lowest_charge']:.1%}",
            verdict(violations(folder)),
        ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=CASES, action="append", help="only this case")
    cases = parser.parse_args().case or CASES
    with tempfile.TemporaryDirectory() as scratch:
        network = data_folder("manhattan") / "network"
        chargers = write_chargers(network, Path(scratch) / "chargers.csv")
        rows = [row(case, chargers) for case in cases]
    served = ["Served on fuel", "Served on batteries"]
    print_table(["Case", *served, "Charged", "Lowest charge", "Audit"], rows)
    return int(any(row[-1] != verdict([]) for row in rows))


if __name__ == "__main__":
    sys.exit(main())
