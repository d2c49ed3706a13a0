"""The sentences at the top of a run's report."""

from collections.abc import Collection, Iterator

from odt_stream.evaluation.extension import ResultsExtension
from odt_stream.evaluation.measures import Summary, counted, minutes, share
from odt_stream.evaluation.report.statistics import RunStatistics
from odt_stream.model.units import DAY_MS

_Services = Collection[type[ResultsExtension]]


def lead(stats: RunStatistics, m: Summary, services: _Services) -> str:
    text, finished = "A fleet", m["requests"] - m["unfinished"]
    if midnight := stats.header.midnight:
        first_ms, *_, last_ms = stats.requests.edges_ms
        since = "On" if last_ms - first_ms <= DAY_MS else "From"
        text = f"{since} {midnight.day} {midnight:%B %Y}, a fleet"
    text += f" of {m['vehicles']:,} served {m['served']:,} of {finished:,} requests"
    text += f" ({share(m['served_share'])}) and rejected "
    text += f"{m['rejected']:,}." if m["rejected"] else "none."
    text += _share_explained(m, services)
    if m["served"]:
        text += f" Riders waited {minutes(m['mean_wait_s'])} on average, and nine in ten"
        text += f" were picked up within {minutes(m['p90_wait_s'])}."
    if m["late"]:
        text += f" Traffic or failures made {m['late']:,} late."
    return text


def events(stats: RunStatistics, m: Summary, services: _Services) -> Iterator[str]:
    """What else happened in the run besides its rides."""
    if stats.closed_edges:
        yield f"Closures shut {counted(len(stats.closed_edges), 'street link')}."
    if stats.retimed_edges:
        yield f"Delays changed the time of {counted(len(stats.retimed_edges), 'street link')}."
    if stats.revised_runs:
        yield f"Delays or cancellations hit {counted(len(stats.revised_runs), 'scheduled trip')}."
    yield from filter(None, (service.sentence(m) for service in services))


def _share_explained(m: Summary, services: _Services) -> str:
    """The requests that lower the share served though no rider was refused."""
    subtotals = [each for service in services for each in service.subtotals]
    by_services = sum(m[each.figure] for each in subtotals if each.status == "cancelled")
    by_riders = m["cancelled"] - m["unfinished"] - by_services
    kinds = (
        *((m[each.figure], each.singular, each.plural) for each in subtotals),
        (by_riders, "rider's cancellation", "riders' cancellations"),
        (m["no_show"], "no-show", "no-shows"),
        (m["invalid"], "invalid row", "invalid rows"),
    )
    others = m["requests"] - m["unfinished"] - sum(number for number, _, _ in kinds)
    parts = [f"{number:,} {one if number == 1 else many}" for number, one, many in kinds if number]
    if not (parts and others):
        return ""
    listed = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
    return (
        f" The requests include {listed}."
        f" Of the other {others:,}, the fleet served {share(m['served'] / others)}."
    )
