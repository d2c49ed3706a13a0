"""Deployed nodes on Manhattan, in real time on a real Mosquitto. It needs Linux.

python -m replay.deployment.nodes [shards] [connections] [edge] [--share 0.2]
"""

import argparse
import asyncio
import csv
import time
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from statistics import median

from odt_stream.protocol.message import Message
from odt_stream.protocol.v2v import Announcement
from odt_stream.runtime.nodes.node import Duty
from odt_stream.services import SERVICES
from replay.harness.data import MANHATTAN_TERMS, data_folder
from replay.harness.nodes import Rig, wait_until
from replay.harness.tables import print_table

Row = tuple[str, str]
_CLOSE_MS = 650


def manhattan(**more: object) -> Rig:
    network = data_folder("manhattan").resolve() / "network"
    return Rig(network=network, report=False, **MANHATTAN_TERMS | more)


def trips(count: int) -> list[tuple[str, str]]:
    with (data_folder("manhattan") / "demand.csv").open() as table:
        return [(row["origin"], row["destination"]) for row in islice(csv.DictReader(table), count)]


def write_demand(folder: Path, per_s: int, seconds: float) -> int:
    """The real trips in their order, at an even rate."""
    rows = trips(round(per_s * seconds))
    lines = (f"r{n},{n / per_s:.3f},{a},{b}\n" for n, (a, b) in enumerate(rows))
    (folder / "demand.csv").write_text("id,time,origin,destination\n" + "".join(lines))
    return len(rows)


def p99(values: list[float]) -> float:
    return sorted(values)[len(values) * 99 // 100] if values else float("nan")


def awards(rig: Rig, requests: int) -> Iterator[Row]:
    """An award is the first claim of a request, as a bystander on the broker hears it."""
    clock = rig.messages("clock")[0][1]
    first: dict[str, tuple[float, int]] = {}
    for at_s, claim in rig.messages("claim"):
        closed_ms = clock["origin_unix_ms"] + claim["round_ms"] + _CLOSE_MS - clock["start_ms"]
        first.setdefault(claim["request"], (at_s * 1000 - closed_ms, claim["round_ms"]))
    announced: dict[str, int] = {}
    for _, announcement in rig.messages("announce"):
        announced.setdefault(announcement["request"]["id"], announcement["round_ms"])
    at_once = sum(round_ms == announced.get(key) for key, (_, round_ms) in first.items())
    yield "  announced", f"{len(announced):,} of {requests:,}"
    yield "  awarded, and of those in their first auction", f"{len(first):,}, {at_once:,}"
    late_ms = [late_ms for late_ms, _ in first.values()]
    yield "  award after the auction closes, p99", f"{p99(late_ms):.0f} ms"


def shards(share: float) -> Iterator[Row]:
    fleet, seconds = data_folder("manhattan").resolve() / "fleet-1000.csv", 60 * share
    with manhattan(fleet=fleet, demand="demand.csv") as rig:
        requests = write_demand(rig.folder, 50, seconds)
        rig.listen("node/+/clock", "v2v/+/claim/+", "v2v/+/announce/+")
        hosts = [rig.node("shard", f"--index={index}", "--of=2") for index in range(2)]
        others = [f"--wait-for={name}" for name in ("fleet-0", "fleet-1", "recorder")]
        source, _ = rig.node("source", *others), rig.node("recorder")
        wait_until(lambda: source.event("joined"))
        before_s = [host.cpu_s() for host in hosts]
        time.sleep(seconds + 4)
        used_s = max(host.cpu_s() - cpu_s for host, cpu_s in zip(hosts, before_s, strict=True))
        yield f"1,000 vehicles in two shards, 50 requests a second for {seconds:g} s", ""
        yield from awards(rig, requests)
        yield "  the busier shard's share of a core", f"{used_s / (seconds + 4):.0%}"


class ReadingTimes(Duty):
    """How far into its round the last of the nodes reads each announcement."""

    def __init__(self) -> None:
        self.last_ms: dict[tuple[str, int], int] = {}

    def hear(self, message: Message, heard_s: float) -> None:
        if isinstance(message, Announcement) and self.node.clock:
            read_ms = self.node.clock.at(heard_s) - message.round_ms
            auction = message.request.id, message.round_ms
            self.last_ms[auction] = max(read_ms, self.last_ms.get(auction, 0))


def connections(share: float) -> Iterator[Row]:
    """Each node has its own connection and state file. They share a process, to save memory.

    So they read an announcement one after another, and one that reads it after the time for bids
    does not bid. The run therefore lasts until the last request has had its second auction.
    """
    from odt_stream.evaluation.runs import summarise
    from odt_stream.protocol.codec import Topics
    from odt_stream.protocol.rounds import Rounds
    from odt_stream.runtime.mqtt.link import BrokerAddress
    from odt_stream.runtime.nodes import roles
    from odt_stream.runtime.nodes.node import Node
    from odt_stream.runtime.opening import open_world
    from odt_stream.runtime.storage.node_state import State
    from odt_stream.runtime.validation import Validator

    seconds, reading = 20 * share, ReadingTimes()
    with manhattan(vehicles=100, demand="demand.csv", resilient=True) as rig:
        requests = write_demand(rig.folder, 1, seconds)
        rig.listen("node/+/clock", "v2v/#")
        source = rig.node("source", *(f"--wait-for=v{n}" for n in range(100)))
        world, nodes = open_world(rig.scenario, {}, SERVICES), []
        shared = BrokerAddress.parse(rig.url), Topics("main", SERVICES)
        validator = Validator(world.router.streets, world.fleet)
        in_replay = summarise(world)["served"]
        for vehicle in world.fleet:
            role = roles.vehicle(world, vehicle.id, simulated=True)
            state = rig.enter_context(closing(State(rig.folder / role.name, "main", role.name)))
            duties = *role.duties, reading
            nodes.append(Node(role.name, *shared, state, validator, duties, role.vehicles))

        async def run() -> int:
            running = asyncio.gather(*(node.run() for node in nodes))
            await asyncio.to_thread(wait_until, lambda: source.event("joined"))
            await asyncio.sleep(seconds + world.rules.retry_ms / 1000 + 4)
            connected = sum(node.connection.connected and bool(node.clock) for node in nodes)
            for node in nodes:
                node.stop()
            await running
            return connected

        yield f"100 single-vehicle connections, a request a second for {seconds:g} s", ""
        yield "  connected at the end", str(asyncio.run(run()))
        yield from awards(rig, requests)
        yield "  served in a replay of the same scenario", str(in_replay)
        last_ms, bid_ms = reading.last_ms.values(), Rounds(world.rules.round_ms).last_bid_ms
        yield "  the last node reads an announcement, median", f"{median(last_ms):.0f} ms"
        missed = sorted({request for (request, _), ms in reading.last_ms.items() if ms > bid_ms})
        yield f"  read by some node after the last bid at {bid_ms} ms", " ".join(missed) or "none"
        yield "  bids for each request", f"{len(rig.messages('bid')) / requests:.1f}"


def edge(share: float) -> Iterator[Row]:
    """Idle with a GPS fix each second, and then offered rides that are cancelled again."""
    from odt_stream.formats.streets.reader import read_network

    streets, rides = read_network(data_folder("manhattan") / "network"), trips(round(300 * share))
    start = rides[0][0]
    x, y = (float(axis[streets.index[start]]) for axis in (streets.x, streets.y))
    with manhattan(fleet="fleet.csv", auction=0.2, max_wait=7200, max_delay=7200) as rig:
        (rig.folder / "fleet.csv").write_text(f"id,start,capacity\nV1,{start},4\n")
        rig.listen("v2v/+/bid/+")
        node, _ = (
            rig.node("vehicle", "--id=V1"),
            rig.node("source"),
        )
        wait_until(lambda: node.event("joined"))
        before_s, idle_s = node.cpu_s(), max(round(15 * share), 1)
        for _ in range(idle_s):
            rig.say("telemetry/V1/fix", vehicle="V1", x=x, y=y)
            time.sleep(1)
        idle = (node.cpu_s() - before_s) / idle_s
        for number, (origin, destination) in enumerate(rides):
            rig.say(
                f"booking/{number}/book", id=str(number), origin=origin, destination=destination
            )
            if number >= 4:
                rig.say(f"booking/{number - 4}/unbook", id=str(number - 4))
            time.sleep(0.2)
        yield f"An edge node, which made {len(rig.messages('bid'))} bids", ""
        yield "  peak memory", f"{node.peak_mb():.0f} MB"
        yield "  share of a core when idle", f"{idle:.1%}"
        figures = node.stop()
        yield "  to price and send a bid, p99", f"{figures['p99_bid_ms']:.1f} ms"
        yield "  any step, with its write to disk, p99", f"{figures['p99_turn_ms']:.1f} ms"


def main() -> None:
    parts = {part.__name__: part for part in (shards, edge, connections)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--share", type=float, default=1, help="of the usual durations")
    flags = parser.parse_args()
    if unknown := set(flags.parts) - set(parts):
        parser.error(f"there is no part named {min(unknown)}")
    rows = (row for name in flags.parts or parts for row in parts[name](flags.share))
    print_table(("Measure", "Result"), rows)


if __name__ == "__main__":
    main()
