"""A damaged message is refused, or else the agents can act on it."""

from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odt_stream.protocol.booking import Book, Unbook
from odt_stream.protocol.codec import BadMessageError, Topics, encode
from odt_stream.protocol.traffic import Delay
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.validation import Validator
from odt_stream.scenario.agents import all_agents
from odt_stream.scenario.world import LiveAccess
from odt_stream.services import SERVICES
from tests.fuzz.damage import damaged
from tests.fuzz.subjects import scenario

TOPICS = Topics("fuzz", SERVICES)
FROM_OUTSIDE = [
    Book("new", "node:B", "node:E", seats=2, earliest_pickup_s=28_980, latest_dropoff_s=30_000),
    Unbook("a"),
    Delay("works", "B", "C", 90),
]


def talk(scheduler, until_ms):
    """Run the agents, and yield each message once it has been delivered."""
    while True:
        while scheduler.outbox:
            _, message = scheduler.outbox.popleft()
            for number in scheduler.listeners(message):
                scheduler.deliver(number, message)
            yield message
        if scheduler.next_alarm_ms > until_ms:
            return
        scheduler.fire_alarms()


def started(world):
    scheduler = EventScheduler(all_agents(world), world.start_ms)
    scheduler.start()
    return scheduler


def finish_after_damage(world, kind, dice):
    """Hand the agents a damaged message, right after the good one if that is their own."""
    scheduler, end_ms = started(world), world.start_ms + 900_000
    heard = talk(scheduler, end_ms)
    outside = {type(message): message for message in FROM_OUTSIDE}
    own = (m for m in heard if (type(m) is kind or kind in outside) and dice.random() < 0.3)
    good = outside.get(kind, next(own, None))
    if good is None:
        return 0
    accepted = []
    with suppress(BadMessageError):
        for message in TOPICS.decode(TOPICS.of(good), damaged(encode(good), dice)):
            Validator(world.router.streets, world.fleet).check(message, scheduler.now_ms + 60_000)
            accepted.append(message)
    scheduler.perform(0, accepted)
    for message in heard:
        TOPICS.decode(TOPICS.of(message), encode(message))
    return len(accepted)


def open_town(folder):
    scenario(folder)
    world = replace(
        open_world(folder / "scenario.toml", {"resilient": True}, SERVICES), live=LiveAccess()
    )
    said = [*talk(started(world), world.start_ms + 900_000), *FROM_OUTSIDE]
    return world, list(dict.fromkeys(map(type, said)))


@pytest.mark.slow
def test_no_message_that_is_let_in_makes_an_agent_fail(tmp_path):
    (world, kinds), accepted = open_town(tmp_path), []

    @settings(max_examples=300)
    @given(st.sampled_from(kinds), st.randoms(use_true_random=True))
    def check(kind, dice):
        accepted.append(finish_after_damage(world, kind, dice))

    check()
    assert 0 < sum(accepted) < len(accepted)
