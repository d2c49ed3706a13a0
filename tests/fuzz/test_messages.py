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
from odt_stream.runtime.sense import Sense
from odt_stream.runtime.switchboard import Switchboard
from odt_stream.scenario.world import Doors
from tests.fuzz.damage import damaged
from tests.fuzz.subjects import scenario

TOPICS = Topics("fuzz")
FROM_OUTSIDE = [
    Book("new", "node:B", "node:E", seats=2, earliest_pickup_s=28_980, latest_dropoff_s=30_000),
    Unbook("a"),
    Delay("works", "B", "C", 90),
]


def talk(board, until_ms):
    """Run the agents, and yield each message once it has been delivered."""
    while True:
        while board.outbox:
            _, message = board.outbox.popleft()
            for number in board.listeners(message):
                board.deliver(number, message)
            yield message
        if board.next_alarm_ms > until_ms:
            return
        board.ring()


def started(world):
    board = Switchboard(world.agents(), world.start_ms)
    board.start()
    return board


def finish_after_damage(world, kind, dice):
    """Hand the agents a damaged message, right after the good one if that is their own."""
    board, end_ms = started(world), world.start_ms + 900_000
    heard = talk(board, end_ms)
    outside = {type(message): message for message in FROM_OUTSIDE}
    own = (m for m in heard if (type(m) is kind or kind in outside) and dice.random() < 0.3)
    good = outside.get(kind, next(own, None))
    if good is None:
        return 0
    accepted = []
    with suppress(BadMessageError):
        for message in TOPICS.decode(TOPICS.of(good), damaged(encode(good), dice)):
            Sense(world.router.streets, world.fleet).check(message, board.now_ms + 60_000)
            accepted.append(message)
    board.perform(0, accepted)
    for message in heard:
        TOPICS.decode(TOPICS.of(message), encode(message))
    return len(accepted)


def open_town(folder):
    scenario(folder)
    world = replace(open_world(folder / "scenario.toml", {"resilient": True}), doors=Doors())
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
