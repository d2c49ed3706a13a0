"""`odt audit`."""

from pathlib import Path
from typing import Annotated

import typer

from odt_stream.model.services import Services
from odt_stream.terminal.commands import command
from odt_stream.terminal.flags import Json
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
    from odt_stream.evaluation.audit import CHECKS
    from odt_stream.evaluation.audit import audit as audit_run
    from odt_stream.runtime.storage.run_folder import RunFolder

    findings = audit_run(RunFolder.open(run, services))
    passed = not any(findings.values())
    if json:
        excused = {"excused_late": findings.excused_late, "excused_drives": findings.excused_drives}
        show_json({"passed": passed, "violations": findings} | excused)
    else:
        rows = []
        for name, found in findings.items():
            if name in findings.absent and not found:
                continue
            rows.append(("FAIL" if found else "ok", CHECKS[name][0]))
            rows += [("", f"  {violation}") for violation in found[:_SHOWN]]
            if len(found) > _SHOWN:
                rows.append(("", f"  and {len(found) - _SHOWN:,} more"))
        if findings.excused_late:
            rows.append(("", f"Traffic or failures made {findings.excused_late:,} riders late."))
        if drives := findings.excused_drives:
            rows.append(("", f"Failures kept news of the streets from {drives:,} drives."))
        show_table(rows)
    if not passed:
        raise typer.Exit(FAILED)
