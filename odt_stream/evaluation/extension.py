"""What a service adds to a run's results: figures, a table, audit checks and part of the report."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

from odt_stream.evaluation.evidence import Evidence
from odt_stream.evaluation.measures import MEASURES, Measure, Summary
from odt_stream.evaluation.outcomes import Outcome
from odt_stream.model.request import Request, Status
from odt_stream.model.services import Services
from odt_stream.protocol.message import Message
from odt_stream.runtime.storage.run_folder import ResultTable


class Check(NamedTuple):
    title: str
    violations: Iterable[str]
    """Among them may be `Unchecked` findings, which do not fail the audit."""
    applies: bool = True
    """If not, `odt audit` prints the check only when it fails."""


class Subtotal(NamedTuple):
    """A figure that counts unserved requests which left no rider waiting, and how to name them."""

    figure: str
    status: Status
    label: str
    singular: str
    plural: str


class ResultsExtension(ResultTable):
    """A service defines subclasses in its module `results`, and overrides only what it needs.

    An instance adds up one run's journal.
    """

    kinds: ClassVar[tuple[type[Message], ...]] = ()
    """The journal entries that `add` is given."""
    measures: ClassVar[tuple[Measure, ...]] = ()
    """Its figures in the report. It is shown only for runs whose summary has one of them."""
    listed_after: ClassVar[str] = "profit"
    """The fleet's figure that they follow there. This also sets the order of services."""
    subtotals: ClassVar[tuple[Subtotal, ...]] = ()
    title: ClassVar[str | None] = None
    """Of a section of the report that has its figures as tiles."""
    template: ClassVar[str | None] = None
    """A section of its own making, as `package:file`. The report includes it with `kind` set."""

    def add(self, message: Any) -> None:
        pass

    def add_outcome(self, outcome: Outcome) -> None:
        """See each request as it ends. It may reword the reason."""

    def summary(self) -> Summary:
        """Its part of `summary.json`, which is empty if the run did not use the service."""
        return {}

    def rows(self) -> Iterable[Mapping[str, object]]:
        """Those of its table, if it names one."""
        return ()

    @classmethod
    def is_in(cls, summary: Summary) -> bool:
        return any(measure.name in summary for measure in cls.measures)

    @classmethod
    def printed(cls, summary: Summary) -> Iterable[tuple[str, str]]:
        """Its lines of the table that ends a command."""
        return ()

    @classmethod
    def sentence(cls, summary: Summary) -> str:
        """What the top of the report says of it."""
        return ""

    @classmethod
    def assignments(cls, message: Message) -> Iterable[tuple[str, Request]]:
        """The vehicle and request of each ride that an entry gives out with no auction."""
        return ()

    @classmethod
    def checks(cls, evidence: Evidence) -> dict[str, Check]:
        """Its audit checks, by their names in `odt audit --json`."""
        return {}


def results_extensions(
    services: Services, *own: type[ResultsExtension]
) -> list[type[ResultsExtension]]:
    kinds = [*own, *services.classes("results", ResultsExtension)]
    return sorted(kinds, key=lambda kind: list(MEASURES).index(kind.listed_after))
