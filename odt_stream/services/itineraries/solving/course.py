"""How far a traveller has come, and what is left of their plan."""

from dataclasses import dataclass, field, replace
from typing import Annotated, NamedTuple

from pydantic import AliasChoices, Field

from odt_stream.model.units import to_ms
from odt_stream.network.places import Place
from odt_stream.services.itineraries.solving.plan import Reason, Step
from odt_stream.services.itineraries.solving.request import MAX_WINDOW_MS, Aboard, ItineraryRequest

FLEET_MODE = "shared-ride"
REACTION_MS = 10_000
"""A new plan asks nothing of the traveller for this long."""


class Disruption(NamedTuple):
    """The first step that cannot be taken. The times from there on are stale."""

    step: int
    why: Reason


@dataclass
class Course:
    request: Annotated[ItineraryRequest, Field(validation_alias=AliasChoices("request", "wish"))]
    """Node state of format 1 has it as `wish`. The others are stored under their own names."""
    ready_ms: int
    """When the first of `steps` could begin."""
    done: list[Step] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    begun: bool = False
    """Whether the first of them is under way."""
    committed: bool = False
    """Whether it is too late to change it, though it may not have begun."""
    whole: bool = False
    """Whether they lead to the destination."""
    broken: Disruption | None = None
    plans: int = 0
    asked: dict[int, int] = field(default_factory=dict)
    """The zones in which a ride was booked, and until when a refusal there still counts."""

    @property
    def place(self) -> Place:
        """Where the first of `steps` starts."""
        return self.done[-1].leg.places[-1] if self.done else self.request.origin

    @property
    def is_feasible(self) -> bool:
        return self.whole and not self.broken

    @property
    def arrive_ms(self) -> int:
        return self.steps[-1].leg.arrive_ms if self.steps else self.ready_ms

    @property
    def is_riding(self) -> bool:
        return self.begun and self.steps[0].run is not None

    @property
    def fixed(self) -> list[Step]:
        """What a new plan has to begin with. Riders of transit may still choose where to alight."""
        return self.steps[: self.committed and not self.is_riding]

    @property
    def firm(self) -> list[Step]:
        """The steps whose places nobody else may bid for."""
        has_set_off = self.done or self.committed
        return self.steps if self.is_feasible and has_set_off else self.steps[: self.committed]

    def start_ms(self, now_ms: int) -> int:
        """When a new plan would begin."""
        if self.is_riding:
            return self.steps[0].begin_ms
        free_ms = self.fixed[0].leg.arrive_ms if self.fixed else self.ready_ms
        return -(-max(free_ms + self._change_ms, now_ms + REACTION_MS) // 1000) * 1000

    def onward(self, now_ms: int, by_ms: int) -> ItineraryRequest | None:
        """The rest of the request from where the traveller will be, if any time is left for it."""
        request, from_ms, past = self.request, self.start_ms(now_ms), self.done + self.fixed
        if by_ms <= from_ms:
            return None
        left = {step.leg.mode: step.leg.places[-1] for step in past}
        aboard = None
        if self.is_riding:
            run, ride = self.steps[0].run, self.steps[0].leg.ride
            assert run is not None
            assert ride
            alight_ms = min(now_ms + REACTION_MS, self.steps[0].leg.arrive_ms)
            aboard = Aboard(run, ride.from_position, alight_ms)
        return replace(
            request,
            origin=past[-1].leg.places[-1] if past else request.origin,
            from_ms=from_ms,
            by_ms=min(by_ms, from_ms + MAX_WINDOW_MS),
            car=left.get("own-car", request.car),
            bike=left.get("own-bike", request.bike),
            slots=max(request.slots - sum(step.leg.mode != "walk" for step in past), 1),
            may_walk=True,
            aboard=aboard,
        )

    def adopt(self, steps: list[Step], now_ms: int) -> None:
        """Replace all that is not fixed."""
        if steps and self.fixed:
            steps = [steps[0]._replace(lead_ms=self._change_ms), *steps[1:]]
        elif not self.committed:
            self.ready_ms = self.start_ms(now_ms)
        self.steps, self.whole, self.broken = self.fixed + steps, True, None
        self.plans += 1

    def abandon(self) -> None:
        """Keep only what is under way."""
        self.steps, self.whole, self.broken = self.steps[: self.committed], False, None

    def block(self, key: int, why: Reason) -> None:
        """A resource that was held has gone."""
        self.steps = [s._replace(blocked=why) if key in s.uses else s for s in self.steps]

    def finish_step(self) -> None:
        self.done.append(self.steps.pop(0))
        self.ready_ms, self.begun, self.committed = self.done[-1].leg.arrive_ms, False, False
        if self.broken:
            self.broken = self.broken._replace(step=self.broken.step - 1)

    @property
    def _change_ms(self) -> int:
        last = (self.done + self.fixed)[-1:]
        has_ridden = any(step.leg.mode != "walk" for step in last)
        return to_ms(self.request.traveller.min_transfer_s) * has_ridden
