import random

from odt_stream.agents.base import Remember
from odt_stream.agents.charger_site import ChargerSite
from odt_stream.model.charging import Charger
from odt_stream.model.slots import Slot
from odt_stream.protocol.charging import PlugGrant, PlugRequest
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES

RULES = Settings.checked({}, SERVICES).rules()


class Site:
    """It starts again from its memory for every request."""

    def __init__(self, plugs=1):
        self.charger, self.memory = Charger("c", "A", plugs, 50), {}

    def __call__(
        self, vehicle, number, earliest, duration, kept=(), latest=10**6, charger="c", now=0
    ):
        site = ChargerSite(self.charger, RULES)
        site.restore(self.memory)
        site.receive(PlugRequest(vehicle, number, kept, charger, earliest, latest, duration), now)
        actions = list(site.wake(0, now))
        for action in actions:
            if isinstance(action, Remember):
                action.apply(self.memory)
        return [action.slot for action in actions if isinstance(action, PlugGrant)]


def test_a_repeat_gets_the_same_answer_and_an_old_request_gets_none():
    ask = Site()
    assert ask("V1", 5, 100, 50) == ask("V1", 5, 100, 50) == [Slot("c", 1, 100, 150)]
    assert ask("V1", 4, 100, 50) == []
    assert ask("V2", 1, 100, 50, latest=149) == [None]
    assert ask("V2", 2, 100, 50) == [Slot("c", 1, 150, 200)]


def test_a_slot_is_freed_when_its_vehicle_no_longer_keeps_it_unless_it_has_begun():
    ask = Site()
    (slot,) = ask("V1", 1, 100, 50)
    ask("V1", 2, 0, 0, kept=(slot,), charger=None)
    assert ask("V2", 1, 100, 50, latest=100) == [None]
    ask("V1", 3, 100, 50, charger="another")
    assert ask("V2", 2, 100, 50, latest=100) == [slot]
    ask("V2", 3, 0, 0, charger=None, now=110)
    assert ask("V1", 4, 110, 10, now=110) == [Slot("c", 1, 150, 160)]


def test_each_slot_is_the_earliest_that_a_search_of_every_moment_finds():
    ask, dice, busy = Site(plugs=3), random.Random(0), set()
    for number in range(60):
        earliest, duration = dice.randrange(1, 200), dice.randrange(1, 30)
        start, plug = next(
            (start, plug)
            for start in range(earliest, 10**6)
            for plug in (1, 2, 3)
            if busy.isdisjoint((plug, ms) for ms in range(start, start + duration))
        )
        assert ask(f"V{number}", 1, earliest, duration) == [
            Slot("c", plug, start, start + duration)
        ]
        busy |= {(plug, ms) for ms in range(start, start + duration)}
