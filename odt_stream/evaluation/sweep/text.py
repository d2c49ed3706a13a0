"""A sweep's results in words, alike on the page and in the terminal."""

from collections.abc import Sequence
from typing import Any

from odt_stream.evaluation.measures import MEASURES, Summary, counted, minutes, share
from odt_stream.evaluation.pages.charts import percent, plain
from odt_stream.evaluation.sweep.axes import NOT_SET
from odt_stream.evaluation.sweep.cell import AXES
from odt_stream.evaluation.sweep.table import FLEET, Row, axes_of, smallest_fleets

_TITLES = dict(zip(AXES, ("Vehicles", "Seats", "Range", "Strategy"), strict=True))


def varied(rows: Sequence[Row]) -> list[str]:
    """Where fleet files are varied, their sizes only follow from that."""
    names = [name for name in axes_of(rows[0]) if len({row[name] for row in rows}) > 1]
    sizes = {(row.get("fleet"), row["vehicles"]) for row in rows}
    follows = "fleet" in names and len(sizes) == len(dict(sizes))
    return [name for name in names if not (follows and name == "vehicles")]


def axis_title(name: str) -> str:
    return _TITLES.get(name, name)


def axis_text(name: str, value: Any) -> str:
    if value is None:
        return {"range": "unlimited", "capacity": "as given"}.get(name, NOT_SET)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else plain(value) + (" m" if name == "range" else "")


def label(row: Row, names: Sequence[str]) -> str:
    forms = {
        "vehicles": "{} vehicle" if row["vehicles"] == 1 else "{} vehicles",
        "capacity": "{} seat" if row["capacity"] == 1 else "{} seats",
        "range": "{} range",
        "strategy": "{}",
    }
    return ", ".join(forms.get(n, n + " {}").format(axis_text(n, row[n])) for n in names)


def missing_runs(missing: int, total: int) -> str:
    return f"{missing:,} of {counted(total, 'run')} {'is' if missing == 1 else 'are'} missing."


def text_table(rows: Sequence[Row], figures: Sequence[str]) -> list[list[str]]:
    """The headings, and then a line for each row. Axes that do not vary are left out."""
    axes = list(dict.fromkeys(["vehicles", *varied(rows)]))
    heads = [*(axis_title(name) for name in axes), "Runs", *(MEASURES[f].label for f in figures)]
    return [heads] + [
        [
            *(axis_text(name, row[name]) for name in axes),
            str(row["runs"]),
            *(_estimate(row, figure) for figure in figures),
        ]
        for row in rows
    ]


def conclusions(rows: Sequence[Row], target: float) -> list[str]:
    names, lines = [name for name in varied(rows) if name not in FLEET], []
    goal = percent(target)
    for answer in smallest_fleets(rows, target):
        vehicles, confident = answer["vehicles"], answer["vehicles_confident"]
        if vehicles is None:
            text = f"No fleet tried serves {goal} of requests."
        else:
            text = f"The smallest fleet tried that serves {goal} is {counted(vehicles, 'vehicle')}"
            text += f" ({answer['fleet']})" if answer.get("fleet") else ""
            if confident == vehicles:
                text += "."
            elif confident is None:
                text += " on average. More seeds or vehicles are needed to be confident."
            else:
                text += f" on average, and {confident:,} with confidence."
        lines.append(f"With {label(answer, names)}: {text[0].lower()}{text[1:]}" if names else text)
    return lines


def unservable(summaries: Sequence[Summary], target: float) -> str | None:
    """A warning if so many requests could be served by no fleet that they affect the answer."""
    runs = [s for s in summaries if s["requests"]]
    shares = ((s["invalid"] + s["cancelled"] + s["no_show"]) / s["requests"] for s in runs)
    lost = min(shares, default=0)
    if not lost or lost < (1 - target) / 5:
        return None
    return (
        f"In every run, at least {share(lost)} of requests are invalid, cancelled or no-shows. "
        "They count as not served, whatever the fleet."
    )


def _estimate(row: Row, figure: str) -> str:
    measure, half = MEASURES[figure], row[f"{figure}_ci95"]
    mean = measure.text(row[figure])
    if half is None:
        return mean
    decimals = len(mean.split()[0].rstrip("%").partition(".")[2])
    scale = {share: 100, minutes: 1 / 60}.get(measure.write, 1)
    return f"{mean} ±{half * scale:,.{decimals}f}"
