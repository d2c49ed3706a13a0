"""One run's share of the page: its sentences, tables and charts."""

import shlex
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from markupsafe import Markup

from odt_stream.evaluation.pages.charts import Layer, clock_axis, stacked_bars
from odt_stream.evaluation.pages.measures import (
    MEASURES,
    Bar,
    count,
    km,
    minutes,
    money,
    share,
    size,
)
from odt_stream.evaluation.report.findings import Findings
from odt_stream.evaluation.report.maps import request_maps
from odt_stream.evaluation.report.narrative import share_explained, story
from odt_stream.evaluation.report.tally import FULLEST, Reason
from odt_stream.model.units import DAY_MS
from odt_stream.services.itineraries.results.report import TravellersView

STATUSES = {
    "served": "Served",
    "rejected": "Rejected",
    "cancelled": "Cancelled",
    "no_show": "No-show",
    "invalid": "Invalid",
}

_STATUS_COLOURS = {
    "served": "#0b6fa4",
    "rejected": "#d55e00",
    "cancelled": "#aab2bd",
    "no_show": "#3b3f46",
}
_LOADS = ("Empty", "1 booking", *(f"{n} bookings" for n in range(2, FULLEST)), f"{FULLEST} or more")
_LOAD_COLOURS = ("#e8b04b", "#9ccbe6", "#4a9bcb", "#0b6fa4", "#08385a")
_KINDS = {
    "announce": "Requests announced",
    "bid": "Bids for a ride",
    "claim": "Rides claimed",
    "clear": "Rides closed to trading",
    "offer": "Schedules offered for trade",
    "trade": "Trades proposed",
    "cover": "Bids to move towards demand",
    "withdraw": "Bids withdrawn",
    "cancel": "Cancellations",
    "late": "Notices of lateness",
    "allocation": "Solver's allocations",
}
_TILES = ("served_share", "late", "mean_wait_s", "mean_delay_s", "km_per_rider", "empty_share")
_SERVICES = {
    "Feeder": (
        *("parties", "parties_by_taxi", "parties_by_transit", "trains_missed"),
        *("baseline_first_mile_s", "first_mile_s"),
    ),
    "Carpools": ("carpool_offers", "carpool_requests", "carpools", "carpool_saving_s"),
}
_ZONES_SHOWN = 10


class RunView:
    def __init__(self, name: str, findings: Findings) -> None:
        self.name, self.findings = name, findings
        self.measures = findings.measures()
        self._tally = findings.tally
        travellers = findings.figures.travellers
        self.travellers = TravellersView(travellers) if travellers.asked else None

    @property
    def command(self) -> str:
        return shlex.join(["odt", "replay", self.name])

    @property
    def lead(self) -> str:
        m, midnight = self.measures, self.findings.header.midnight
        text = "A fleet"
        if midnight:
            first_ms, *_, last_ms = self._tally.requests.edges_ms
            since = "On" if last_ms - first_ms <= DAY_MS else "From"
            text = f"{since} {midnight.day} {midnight:%B %Y}, a fleet"
        text += f" of {m['vehicles']:,} served {m['served']:,} of {self._finished:,} requests"
        text += f" ({share(m['served_share'])}) and rejected "
        text += f"{m['rejected']:,}." if m["rejected"] else "none."
        if explained := share_explained(m):
            text += f" {explained}"
        if m["served"]:
            text += f" Riders waited {minutes(m['mean_wait_s'])} on average, and nine in ten"
            text += f" were picked up within {minutes(m['p90_wait_s'])}."
        if m["late"]:
            text += f" Traffic or failures made {m['late']:,} late."
        return text

    @property
    def events(self) -> list[str]:
        return list(story(self.measures, self._tally))

    @property
    def warnings(self) -> list[str]:
        causes = {
            "was stopped early": self.measures["unfinished"],
            "has a journal that breaks off": self.findings.figures.still_open,
        }
        return [
            f"{self.name} {cause}. The share served leaves out {number:,} unfinished requests."
            for cause, number in causes.items()
            if number
        ]

    @property
    def tiles(self) -> list[tuple[str, str]]:
        names = [n for n in (*_TILES, "profit") if n != "late" or self.measures["late"]]
        return self._tiles(names)

    @property
    def service_tiles(self) -> dict[str, list[tuple[str, str]]]:
        """Those of each service that ran beside the rides, by its title."""
        ran = {title: names for title, names in _SERVICES.items() if names[0] in self.measures}
        return {title: self._tiles(names) for title, names in ran.items()}

    def _tiles(self, names: Sequence[str]) -> list[tuple[str, str]]:
        return [(MEASURES[n].label, MEASURES[n].text(self.measures[n])) for n in names]

    @property
    def requests_chart(self) -> Markup:
        timeline = self._tally.requests
        per_hour, edges = 3_600_000 / timeline.width_ms, timeline.edges_ms
        layers = [
            Layer(STATUSES[status], colour, [n * per_hour for n in timeline.counts(status)])
            for status, colour in _STATUS_COLOURS.items()
        ]
        return stacked_bars(clock_axis(edges[0], edges[-1]), "Requests an hour", edges, layers)

    @property
    def outcomes(self) -> list[Bar]:
        counts = {status: self.measures[status] for status in STATUSES}
        counts["cancelled"] -= self.measures["unfinished"]
        return [
            Bar((STATUSES[status], count(n), share(n / self._finished)), n / self._finished)
            for status, n in counts.items()
            if n
        ]

    @property
    def reasons(self) -> list[Reason]:
        order = list(STATUSES)
        return sorted(
            self._tally.reasons.values(), key=lambda r: (order.index(r.status), -r.requests)
        )

    @property
    def zones(self) -> list[Bar]:
        streets = self.findings.streets
        asked: Counter[str] = Counter()
        rejected: Counter[str] = Counter()
        for node, zone in zip(streets.ids, streets.zones or (), strict=False):
            if zone:
                asked[zone] += self._tally.asked_at[node]
                rejected[zone] += self._tally.rejected_at[node]
        worst = (+rejected).most_common(_ZONES_SHOWN)
        return [Bar((z, count(n), share(n / asked[z])), n / worst[0][1]) for z, n in worst]

    @cached_property
    def maps(self) -> tuple[Markup, Markup]:
        return request_maps(self.findings.streets, self._tally)

    @property
    def occupancy_chart(self) -> Markup:
        timeline, labels = self._tally.loads, ("Driving empty", *_LOADS[1:])
        layers = [
            Layer(labels[load], _LOAD_COLOURS[load], timeline.mean_levels(load))
            for load in range(FULLEST, -1, -1)
        ]
        busy = map(sum, zip(*(layer.values for layer in layers), strict=True))
        idle = [max(self.measures["vehicles"] - vehicles, 0) for vehicles in busy]
        layers.append(Layer("Standing or off shift", "#dfe3e8", idle))
        edges = timeline.edges_ms
        return stacked_bars(clock_axis(edges[0], edges[-1]), "Vehicles", edges, layers)

    @property
    def distances(self) -> list[Bar]:
        total_cm = sum(self._tally.driven_cm.values())
        return [
            Bar((_LOADS[load], km(cm / 100_000), share(cm / total_cm)), cm / total_cm)
            for load, cm in sorted(self._tally.driven_cm.items())
            if cm
        ]

    @property
    def accounts(self) -> list[Bar]:
        m = self.measures
        most = max(m["income"], m["cost"]) or 1
        return [
            Bar((MEASURES[name].label, money(m[name])), max(m[name], 0) / most)
            for name in ("income", "cost", "profit")
        ]

    @property
    def sets(self) -> list[Bar]:
        """Sizes are grouped by powers of two."""
        spent, bars = self.findings.set_sizes(), []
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
        kinds = sorted(self._tally.messages.items(), key=lambda item: -item[1][1])
        total = self.measures["message_bytes"]
        return [
            *(
                Bar((_KINDS.get(k, k), count(n), size(data)), data / total)
                for k, (n, data) in kinds
            ),
            Bar(("All", count(self.measures["messages"]), size(total)), 0),
        ]

    @property
    def _finished(self) -> int:
        return int(self.measures["requests"] - self.measures["unfinished"])
