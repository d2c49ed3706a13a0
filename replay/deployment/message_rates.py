"""What a deployed vehicle sends and hears, counted in a replay with one host for each vehicle.

The fleet is 100 vehicles, with a tenth of Manhattan's requests for half an hour.
"""

import argparse
from collections import Counter
from dataclasses import replace

from odt_stream.protocol.codec import Topics, encode_batch
from odt_stream.protocol.journal import entry_line
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.scenario.agents import all_agents
from odt_stream.services import SERVICES
from replay.harness.data import MANHATTAN_TERMS, data_folder
from replay.harness.tables import print_table

VEHICLES, SPAN_S = 100, 1800


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    folder, topics = data_folder("manhattan"), Topics("main", SERVICES)
    files = {"network": folder / "network", "demand": folder / "demand.csv"}
    terms = {"vehicles": VEHICLES, "hosts": VEHICLES, "resilient": True, "range": 50_000}
    world = open_world(None, files | terms | MANHATTAN_TERMS, SERVICES)
    world = replace(world, demand=replace(world.demand, bookings=world.demand.bookings[::10]))
    scheduler = EventScheduler(all_agents(world), world.start_ms)
    counts: Counter[str] = Counter()
    sizes: Counter[str] = Counter()
    requests = 0
    scheduler.start()
    while scheduler.next_alarm_ms < world.start_ms + SPAN_S * 1000:
        if not scheduler.outbox:
            scheduler.fire_alarms()
        while scheduler.outbox:
            _, message = scheduler.outbox.popleft()
            requests += message.kind == "booked"
            counts[message.channel] += 1
            sizes[message.channel] += len(topics.of(message)) + len(encode_batch([message]))
            if message.recorded:
                counts["journal entries"] += 1
                sizes["journal entries"] += len(entry_line(scheduler.now_ms, message))
            for number in scheduler.listeners(message):
                scheduler.deliver(number, message)
    vehicle_s = VEHICLES * SPAN_S
    print(f"{requests / vehicle_s * 3600:.1f} requests a vehicle-hour\n")
    print_table(
        ("Channel", "Messages a vehicle-second", "Bytes a vehicle-second"),
        (
            (c, f"{counts[c] / vehicle_s:.3f}", f"{sizes[c] / vehicle_s:.1f}")
            for c in sorted(counts)
        ),
    )


if __name__ == "__main__":
    main()
