"""`odt report`."""

from pathlib import Path
from typing import Annotated

import typer

from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.terminal.commands import Json, command
from odt_stream.terminal.output import show_json, show_table


@command()
def report(
    services: Services,
    runs: Annotated[
        list[Path], typer.Argument(help="Run folders. The others are compared with the first.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The page (RUN/report.html, or comparison.html)."),
    ] = None,
    json: Json = False,
) -> None:
    """Write one self-contained HTML page on a run, or comparing several."""
    from odt_stream.evaluation.report.page import write_report
    from odt_stream.evaluation.report.statistics import RunStatistics
    from odt_stream.runtime.storage.run_folder import RunFolder

    folders = list({run.resolve(): RunFolder.open(run, services) for run in runs}.values())
    out = out or (folders[0].report if len(folders) == 1 else Path("comparison.html"))
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out is {out}, and must name a file that ends in .html.")
    names = [folder.name for folder in folders]
    if len(set(names)) < len(names):
        names = [str(folder.path) for folder in folders]
    stats = dict(zip(names, map(RunStatistics.read, folders), strict=True))
    write_report(out, stats)
    if json:
        figures = {name: each.measures() for name, each in stats.items()}
        show_json({"report": str(out), "runs": figures})
    else:
        show_table([("Report", str(out))])
