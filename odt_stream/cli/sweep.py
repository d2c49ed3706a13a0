"""`odt sweep`."""

import signal
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.terminal.commands import Json, Scenario, all_but, command, flag
from odt_stream.terminal.output import notice, show_columns, show_json, show_table

if TYPE_CHECKING:
    from odt_stream.evaluation.sweep.cell import Cell
    from odt_stream.evaluation.sweep.runner import Pool, Sweep

SOME_FAILED, INTERRUPTED = 1, 130

_SHOWN = ("served_share", "mean_wait_s", "km_per_rider", "profit")

_axis = partial(flag, "Grid", "LIST")


@command(all_but())
def sweep(
    scenario: Scenario = None,
    vehicles: Annotated[str | None, _axis("Fleet sizes: 40,60,80, or FIRST:LAST:STEP.")] = None,
    capacity: Annotated[str | None, _axis("Seats in each vehicle: 4,6,8.")] = None,
    range: Annotated[str | None, _axis("Radio ranges in metres: 250,500,unlimited.")] = None,
    strategy: Annotated[str | None, _axis("Strategies, as in ornina,insertion.")] = None,
    vary: Annotated[
        list[str] | None,
        flag("Grid", "NAME=A,B,C", "Any setting: max_wait=300,600. none unsets it. Repeatable."),
    ] = None,
    seeds: Annotated[int, flag("Grid", "N", "How many seeds, counting on from --seed.", min=1)] = 5,
    target_served: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Name the smallest fleet that serves this, as 0.95."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Local processes (one per core).")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="URL", help="Run on this Dask cluster: tcp://host:8786.")
    ] = None,
    keep_runs: Annotated[
        bool, typer.Option("--keep-runs", help="Keep each run's folder, with its journal.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Its folder (runs/sweep-<now>). One that is there is resumed."
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start afresh, replacing a sweep that is in --out.")
    ] = False,
    json: Json = False,
    *,
    changes: dict[str, Any],
    services: Services,
) -> None:
    """Replay over a grid of fleets, any other settings, and seeds."""
    from odt_stream.evaluation.sweep import cluster, local, text
    from odt_stream.evaluation.sweep.axes import read_axes
    from odt_stream.evaluation.sweep.folder import as_begun
    from odt_stream.evaluation.sweep.grid import Grid, open_grid
    from odt_stream.evaluation.sweep.runner import Sweep

    if target_served is not None and not 0 < target_served <= 1:
        raise InputError(f"--target-served is {target_served:g}, and must be a share like 0.95.")
    if scheduler and workers:
        raise InputError("--workers counts local processes. Leave it out with --scheduler.")
    lists = {"vehicles": vehicles, "capacity": capacity, "range": range, "strategy": strategy}
    axes = read_axes({n: v for n, v in lists.items() if v is not None}, vary or (), services)
    out = out or Path(f"runs/sweep-{datetime.now():%Y%m%d-%H%M%S}")
    with ExitStack() as stack:
        pool: Pool = partial(local.on_local_cores, workers=workers)
        if scheduler:
            client = stack.enter_context(cluster.connected(scheduler))
            pool = partial(cluster.on_cluster, client=client)

        def load(**more: object) -> Grid:
            return open_grid(scenario, changes | more, axes, seeds, services, redraw=bool(vary))

        grid = load() if overwrite else as_begun(out, load)
        study = Sweep(grid.worlds, grid.cells, out, keep_runs, overwrite)
        completed = _run(study, pool)
    _show(study, target_served, json)
    if missing := study.missing:
        told = text.missing_runs(len(missing), len(study.cells))
        notice(f"{told} To finish the sweep, repeat the command with --out {out}.")
        raise typer.Exit(SOME_FAILED if completed else INTERRUPTED)


def _run(study: "Sweep", pool: "Pool") -> bool:
    """Whether it ended by itself. Ctrl-C and SIGTERM both stop it at once."""
    from rich.progress import TimeRemainingColumn

    from odt_stream.cli.progress import progress_bar

    total = len(study.cells)
    if done := total - len(study.missing):
        notice(f"{study.folder.path} already has {done:,} of the {total:,} runs.")
    bar = progress_bar("runs", TimeRemainingColumn())
    task = bar.add_task("", total=total, completed=done)

    def on_end(cell: "Cell") -> None:
        bar.advance(task)
        if bar.disable:
            notice(f"{bar.tasks[0].completed:.0f}/{total} {cell.name}")

    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with bar:
            study.run(pool, on_end)
    except KeyboardInterrupt:
        return False
    finally:
        signal.signal(signal.SIGTERM, usual)
    return True


def _show(study: "Sweep", target: float | None, json: bool) -> None:
    from odt_stream.evaluation.sweep import table, text

    rows = study.write_results(target)
    if json:
        failed = [cell.as_json() | {"cause": cause} for cell, cause in study.failures.items()]
        answer = {"smallest_fleets": table.smallest_fleets(rows, target)} if target else {}
        show_json({"folder": str(study.folder.path), "table": rows, "failed": failed, **answer})
        return
    show_columns(text.text_table(rows, _SHOWN))
    print()
    if target:
        print(*text.conclusions(rows, target), "", sep="\n")
    show_table([("Table", str(study.folder.table)), ("Plots", str(study.folder.page))])
