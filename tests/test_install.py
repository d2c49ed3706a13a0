"""The package works once installed, away from the checkout."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import program

ROOT = Path(__file__).parents[1]


def call(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def wheel(folder):
    call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the files as they stand, committed or not."""
    git, repository = program("git"), folder / "repository"
    shutil.copytree(ROOT / "odt_stream", repository / "odt_stream")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, repository)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Copy"]):
        call(git, *arguments, cwd=repository)
    return f"git+{repository.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_from_a_fresh_install(source, tmp_path):
    call(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    pins = ["--constraint", ROOT / "constraints.txt"]
    call("venv/bin/pip", "install", "--quiet", *pins, source(tmp_path), cwd=tmp_path)
    output = call("venv/bin/odt", "demo", "--speed", "2000", "--json", cwd=tmp_path)
    assert json.loads(output)["served_share"] > 0.9
