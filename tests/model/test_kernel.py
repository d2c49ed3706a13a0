import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import odt_stream

KERNEL = """
from odt_stream.model.kernel import kernel
{imports}

@kernel
def answer():
    return {value}
"""


@pytest.mark.parametrize(
    ("imports", "value"),
    [
        ("from odt_stream.model.middle import LIMIT", "LIMIT"),
        ("from odt_stream.model import (\n    errors,\n    middle,\n)", "middle.LIMIT"),
        ("import odt_stream.model.middle as middle", "middle.LIMIT"),
    ],
)
def test_a_kernel_is_compiled_again_when_a_constant_two_imports_away_changes(
    tmp_path, imports, value
):
    model = tmp_path / "odt_stream" / "model"
    shutil.copytree(Path(odt_stream.__file__).parent / "model", model)
    (model.parent / "__init__.py").touch()
    (model / "top.py").write_text(KERNEL.format(imports=imports, value=value))
    (model / "middle.py").write_text("from odt_stream.model.bottom import LIMIT")
    command = [sys.executable, "-Bc", "from odt_stream.model.top import answer; print(answer())"]
    for limit in (1, 22):
        (model / "bottom.py").write_text(f"LIMIT = {limit}")
        printed = subprocess.check_output(command, cwd=tmp_path, env={"ODT_CACHE": tmp_path})
        assert int(printed) == limit
