"""`odt audit`."""

from pathlib import Path
from typing import Annotated

import typer

from odt_stream.model.services import Services
from odt_stream.terminal.commands import Json, command
from odt_stream.terminal.output import show_json, show_table

FAILED = 1
_SHOWN = 5


@command()
def audit(
    services: Services,
    run: Annotated[Path, typer.Argument(help="A run folder.")],
    json: Json = False,
) -> None:
    """Check a run's journal. Exits with 1 if anything is wrong."""
    from odt_stream.evaluation.audit import audit as audit_run
    from odt_stream.evaluation.measures import counted
    from odt_stream.runtime.storage.run_folder import RunFolder

    result = audit_run(RunFolder.open(run, services))
    passed = not any(result.values())
    if json:
        excused = {"excused_late": result.excused_late, "excused_drives": result.excused_drives}
        not_checked = {"not_checked": list(result.not_checked)}
        show_json({"passed": passed, "violations": result} | excused | not_checked)
    else:
        rows = []
        for name, title in result.titles.items():
            verdict = (
                "FAIL" if result[name] else "not checked" if name in result.not_checked else "ok"
            )
            found = result[name] or result.not_checked.get(name, [])
            rows.append((verdict, title))
            rows += [("", f"  {violation}") for violation in found[:_SHOWN]]
            if len(found) > _SHOWN:
                rows.append(("", f"  and {len(found) - _SHOWN:,} more"))
        if riders := result.excused_late:
            rows.append(("LATE", f"Traffic or failures made {counted(riders, 'rider')} late."))
        if drives := result.excused_drives:
            rows.append(("", f"Drives made before a traffic update was heard: {drives:,}."))
        show_table(rows)
    if not passed:
        raise typer.Exit(FAILED)
