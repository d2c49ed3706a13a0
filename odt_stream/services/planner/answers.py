"""How another service has the planner answer a question of its own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from odt_stream.journeys.planner import Planner
from odt_stream.model.services import Services
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.services.planner.messages import AboutJourney, Question


class Answerer(ABC):
    """A service defines a subclass in its module `answers`."""

    question: ClassVar[type[Question]]

    @abstractmethod
    def answer(
        self,
        ask: Any,
        planner: Planner,
        updates: Sequence[EdgeUpdate],
        now_ms: int,
        notices: list[str],
    ) -> AboutJourney:
        """Raises `InputError` to decline."""

    @staticmethod
    @abstractmethod
    def warm_up() -> None:
        """Load or compile the kernels, so that the first question does not wait."""


def answerers_of(services: Services) -> list[type[Answerer]]:
    return services.classes("answers", Answerer)  # type: ignore[type-abstract]
