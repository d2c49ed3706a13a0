"""All that a report knows of one run."""

from collections import Counter
from collections.abc import Callable
from typing import Any, Self

from odt_stream.evaluation.figures import Figures, Outcome
from odt_stream.evaluation.report.tally import Tally, quantile
from odt_stream.model.errors import InputError
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.driving import Drove
from odt_stream.protocol.journal import Header
from odt_stream.protocol.message import Message
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.settings import Settings


class Findings:
    """The one fold that serves both a run under way and a stored journal."""

    def __init__(
        self,
        header: Header,
        settings: Settings,
        streets: Streets,
        on_outcome: Callable[[Outcome], None] = lambda outcome: None,
    ) -> None:
        self.header, self.settings, self.streets = header, settings, streets
        self.tally = Tally()
        self.figures = Figures(header.fleet, settings, self._add_outcome)
        self._on_outcome = on_outcome
        self._end_ms = header.start_ms

    @classmethod
    def read(cls, folder: RunFolder) -> Self:
        findings = cls(folder.header, folder.settings, folder.streets)
        fleet = {vehicle.id for vehicle in folder.header.fleet}
        for at_ms, message, line in folder.entries_with_lines():
            if isinstance(message, Drove) and message.vehicle not in fleet:
                raise InputError(f'{folder.journal}: "{message.vehicle}" is not in the fleet.')
            findings.add(at_ms, message, line)
        return findings

    def add(self, at_ms: int, message: Message, line: bytes) -> None:
        self._end_ms = at_ms
        self.figures.add(message)
        self.tally.add(at_ms, message, line)

    def set_sizes(self) -> Counter[int]:
        """Vehicle time by size of set. With no radio, the whole fleet is one set."""
        return self.tally.sets.vehicle_ms(self._end_ms) or Counter({len(self.header.fleet): 1})

    def measures(self) -> dict[str, Any]:
        """The summary, and the figures that only the report gives."""
        summary, tally, sets = self.figures.summary(), self.tally, self.set_sizes()
        driven_km = summary["vehicle_km"]
        return summary | {
            "p90_wait_s": quantile(tally.waits_s, 0.9),
            "p90_delay_s": quantile(tally.delays_s, 0.9),
            "empty_share": summary["empty_km"] / driven_km if driven_km else None,
            "income": self.figures.income,
            "cost": self.figures.cost,
            "mean_set_size": sum(size * ms for size, ms in sets.items()) / sets.total(),
            "message_bytes": sum(size for _, size in tally.messages.values()),
        }

    def _add_outcome(self, outcome: Outcome) -> None:
        self.tally.add_outcome(outcome)
        self._on_outcome(outcome)
