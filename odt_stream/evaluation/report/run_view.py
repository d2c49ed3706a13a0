"""One run's part of the page: its sentences, tables and charts."""

import shlex
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from odt_stream.evaluation.extension import ResultsExtension
from odt_stream.evaluation.measures import (
    MEASURES,
    STATUSES,
    WALKING,
    Bar,
    count,
    counted,
    km,
    minutes,
    share,
    share_bars,
)
from odt_stream.evaluation.pages.charts import Layer, clock_axis, stacked_bars
from odt_stream.evaluation.report.energy import energy_view
from odt_stream.evaluation.report.maps import request_maps
from odt_stream.evaluation.report.periods import breakdowns
from odt_stream.evaluation.report.statistics import (
    MAX_LOAD,
    TRIP_LENGTHS_KM,
    Reason,
    RunStatistics,
)

_STATUS_COLOURS = {
    "served": "#0b6fa4",
    "rejected": "#d55e00",
    "cancelled": "#aab2bd",
    "no_show": "#3b3f46",
}
_LOADS = "Empty", "1 booking", *(f"{n} bookings" for n in range(2, MAX_LOAD)), f"{MAX_LOAD} or more"
_LENGTHS = (
    f"Under {TRIP_LENGTHS_KM[0]} km",
    *(f"{least} to {most} km" for least, most in pairwise(TRIP_LENGTHS_KM)),
    f"{TRIP_LENGTHS_KM[-1]} km or more",
)
_LOAD_COLOURS = ("#e8b04b", "#9ccbe6", "#4a9bcb", "#0b6fa4", "#08385a")
_KINDS = {
    "announce": "Requests announced",
    "bid": "Bids for a ride",
    "claim": "Rides claimed",
    "clear": "Rides closed to trading",
    "offer": "Schedules offered for trade",
    "trade": "Trades proposed",
    "cover": "Bids to move towards demand",
    "room": "Bids to make room for a request",
    "call": "Calls to rebuild schedules",
    "stretch": "Schedules laid open for a rebuild",
    "rebuild": "Rebuilds proposed",
    "consent": "Answers to a rebuild",
    "withdraw": "Bids withdrawn",
    "cancel": "Cancellations",
    "late": "Notices of lateness",
    "allocation": "Solver's allocations",
}
_TILES = (
    *("served_share", "late", "mean_wait_s", "median_wait_s", "p95_wait_s", "mean_delay_s"),
    *("shared_share", "vehicle_hours", "riders_per_vehicle_hour", "cost_per_rider"),
    *("km_per_rider", "empty_share", *WALKING),
)
_ZONES_SHOWN = 10


class RunView:
    def __init__(self, name: str, stats: RunStatistics) -> None:
        self.name, self.stats, self.measures = name, stats, stats.measures()
        self.services = {type(s): s for s in stats.figures.services if s.is_in(self.measures)}
        self.command = shlex.join(["odt", "replay", name])
        self.events = list(self._events())
        self.maps = request_maps(stats)
        self._days, hours, tallies = stats.header.days, stats.figures.hours, stats.figures.by_hour()
        self.breakdowns = breakdowns(tallies, self._days)
        self.energy = energy_view(stats.figures.energy, stats.chargers, self._days)
        requests = Counter[int]()
        for (day, _), tally in tallies.items():
            requests[day] += tally.requests
        self.day_count = len(requests)
        self.day_charts = stats.vehicle_days.charts(hours.duties(), self._days, requests)

    @property
    def lead(self) -> str:
        m = self.measures
        text, finished = "A fleet", m["requests"] - m["unfinished"]
        if self._days.midnight and (ready := self.stats.figures.hours.ready):
            first, last = (f"{on.day} {on:%B %Y}" for on in map(self._days.moment, ready))
            text = f"On {first}, a fleet" if first == last else f"From {first} to {last}, a fleet"
        text += f" of {m['vehicles']:,} served {m['served']:,} of {finished:,} requests"
        text += f" ({share(m['served_share'])}) and rejected "
        text += f"{m['rejected']:,}." if m["rejected"] else "none."
        text += self._share_explained()
        if m["served"]:
            text += f" Riders waited {minutes(m['mean_wait_s'])} on average, and nine in ten"
            text += f" were picked up within {minutes(m['p90_wait_s'])}."
        if m["late"]:
            text += f" Traffic or failures made {m['late']:,} late."
        return text

    @property
    def warnings(self) -> list[str]:
        causes = {
            "was stopped early": self.measures["unfinished"],
            "has a journal that breaks off": self.stats.figures.still_open,
        }
        warnings = [
            f"{self.name} {cause}. The share served leaves out {number:,} unfinished requests."
            for cause, number in causes.items()
            if number
        ]
        streets = self.stats.streets
        if streets.is_free_flow and streets.unscaled_ms is None and not self.stats.settings.traffic:
            warnings.append(
                f"The travel times of {self.name} are free-flow: they come from speed limits, and "
                "allow for no traffic, so real rides take longer. Pass --travel-time-factor or "
                "--traffic."
            )
        return warnings

    @property
    def tiles(self) -> list[tuple[str, str]]:
        names = [n for n in (*_TILES, "profit") if n != "late" or self.measures["late"]]
        return [
            (MEASURES[n].label, MEASURES[n].text(self.measures[n]))
            for n in names
            if n in self.measures
        ]

    def service_tiles(self, kind: type[ResultsExtension]) -> list[tuple[str, str]]:
        return [(m.label, m.text(self.measures[m.name])) for m in kind.measures if m.is_tile]

    @property
    def requests_chart(self) -> Markup:
        timeline = self.stats.requests
        per_hour, edges = 3_600_000 / timeline.width_ms, timeline.edges_ms
        layers = [
            Layer(STATUSES[status], colour, [n * per_hour for n in timeline.counts(status)])
            for status, colour in _STATUS_COLOURS.items()
        ]
        x = clock_axis(edges[0], edges[-1], self._days)
        return stacked_bars(x, "Requests an hour", edges, layers)

    @property
    def outcomes(self) -> list[Bar]:
        counts = {status: self.measures[status] for status in STATUSES}
        counts["cancelled"] -= self.measures["unfinished"]
        return share_bars({STATUSES[status]: n for status, n in counts.items()})

    @property
    def reasons(self) -> list[Reason]:
        order, reasons = list(STATUSES), self.stats.reasons.values()
        return sorted(reasons, key=lambda reason: (order.index(reason.status), -reason.requests))

    @property
    def zones(self) -> list[Bar]:
        streets, asked, rejected = self.stats.streets, Counter[str](), Counter[str]()
        for node, zone in zip(streets.ids, streets.zones or (), strict=False):
            if zone:
                asked[zone] += self.stats.asked_at[node]
                rejected[zone] += self.stats.rejected_at[node]
        worst = (+rejected).most_common(_ZONES_SHOWN)
        return [Bar((z, count(n), share(n / asked[z])), n / worst[0][1]) for z, n in worst]

    @property
    def trip_lengths(self) -> list[Bar]:
        asked, served = self.stats.asked_by_length, self.stats.served_by_length
        shares = {length: served[length] / asked[length] for length in sorted(asked)}
        return [
            Bar((_LENGTHS[n], count(asked[n]), share(part)), part) for n, part in shares.items()
        ]

    @property
    def occupancy_chart(self) -> Markup:
        timeline, labels = self.stats.loads, ("Driving empty", *_LOADS[1:])
        layers = [
            Layer(labels[load], _LOAD_COLOURS[load], timeline.mean_levels(load))
            for load in range(MAX_LOAD, -1, -1)
        ]
        busy = map(sum, zip(*(layer.values for layer in layers), strict=True))
        edges = timeline.edges_ms
        on_duty = np.zeros(len(edges) - 1)
        for period, vehicles in self.stats.figures.hours.on_duty().items():
            on_duty += vehicles * np.diff(np.clip(edges, *period)) / timeline.width_ms
        idle = np.maximum(on_duty - list(busy), 0).round(6).tolist()
        layers.append(Layer("Idle on duty", "#dfe3e8", idle))
        return stacked_bars(clock_axis(edges[0], edges[-1], self._days), "Vehicles", edges, layers)

    @property
    def distances(self) -> list[Bar]:
        driven_cm = {_LOADS[load]: cm for load, cm in sorted(self.stats.driven_cm.items())}
        return share_bars(driven_cm, lambda cm: km(cm / 100_000))

    @property
    def accounts(self) -> list[Bar]:
        m = self.measures
        most = max(m["income"], m["cost"]) or 1
        return [
            Bar((MEASURES[name].label, MEASURES[name].text(m[name])), max(m[name], 0) / most)
            for name in ("income", "cost", "profit")
        ]

    @property
    def sets(self) -> list[Bar]:
        """Sizes are grouped by powers of two."""
        spent, bars = self.stats.set_sizes(), []
        for bits in sorted({vehicles.bit_length() for vehicles in spent}):
            sizes = [vehicles for vehicles in spent if vehicles.bit_length() == bits]
            low, high = min(sizes), max(sizes)
            label = count(low) if low == high else f"{low:,} to {high:,}"
            if low == self.measures["vehicles"]:
                label += " (the whole fleet)"
            part = sum(spent[vehicles] for vehicles in sizes) / spent.total()
            bars.append(Bar((label, share(part)), part))
        return bars

    @property
    def messages(self) -> list[Bar]:
        kinds = sorted(self.stats.messages.items(), key=lambda item: -item[1][1])
        total, size = self.measures["message_bytes"], MEASURES["message_bytes"].write
        bars = [Bar((_KINDS.get(k, k), count(n), size(b)), b / total) for k, (n, b) in kinds]
        return [*bars, Bar(("All", count(self.measures["messages"]), size(total)), 0)]

    def _events(self) -> Iterator[str]:
        """What else happened in the run besides its rides."""
        stats = self.stats
        if stats.closed_edges:
            yield f"Closures shut {counted(len(stats.closed_edges), 'street link')}."
        if stats.retimed_edges:
            yield f"Delays changed the time of {counted(len(stats.retimed_edges), 'street link')}."
        if stats.revised_runs:
            trips = counted(len(stats.revised_runs), "scheduled trip")
            yield f"Delays or cancellations hit {trips}."
        yield from filter(None, (service.sentence(self.measures) for service in self.services))

    def _share_explained(self) -> str:
        """The requests that lower the share served though no rider was refused."""
        m = self.measures
        subtotals = [each for service in self.services for each in service.subtotals]
        by_services = sum(m[each.figure] for each in subtotals if each.status == "cancelled")
        by_riders = m["cancelled"] - m["unfinished"] - by_services
        kinds = (
            *((m[each.figure], each.singular, each.plural) for each in subtotals),
            (by_riders, "rider's cancellation", "riders' cancellations"),
            (m["no_show"], "no-show", "no-shows"),
            (m["invalid"], "invalid row", "invalid rows"),
        )
        others = m["requests"] - m["unfinished"] - sum(number for number, _, _ in kinds)
        parts = [f"{n:,} {one if n == 1 else many}" for n, one, many in kinds if n]
        if not (parts and others):
            return ""
        listed = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
        return (
            f" The requests include {listed}."
            f" Of the other {others:,}, the fleet served {share(m['served'] / others)}."
        )
