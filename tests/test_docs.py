"""Runs the examples of the manual. Those in `text` blocks need files or machines from outside."""

import re
import shlex
from pathlib import Path

import pytest

from docs import settings_table
from tests.kit import odt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These start servers that other commands then talk to, and have tests of their own.
TESTED_ELSEWHERE = {"live.md", "deployment.md"}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    """`make` and `pip` are what CI and the installation test run."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    words = [shlex.split(line, comments=True) for line in lines]
    return [command for command in words if command and command[0] not in ("make", "pip")]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if commands(p) and p.name not in TESTED_ELSEWHERE],
    ids=lambda p: p.name,
)
def test_the_commands(page, tmp_path):
    (tmp_path / "replay").symlink_to(ROOT / "replay")
    for program, *arguments in commands(page):
        assert program == "odt"
        hurry = ["--speed", "2000", "--port", "0"] if arguments[0] == "demo" else []
        done = odt(*arguments, *hurry, cwd=tmp_path)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_and_modules_that_it_names_exist(page):
    """A path counts from the top of the checkout or of the package."""
    text, package = page.read_text("utf-8"), ROOT / "odt_stream"
    modules = re.findall(r"python -m ((?:replay|odt_stream)[\w.]*\w)", text)
    paths = [f"{name.replace('.', '/')}.py" for name in modules if "." in name]
    paths += re.findall(r"(?<![\w/.])(?:replay|tests|oracles|brokers|docs)/[\w/.-]*[\w/]", text)
    paths += re.findall(r"`(\w+/[\w/]*\.py)`", text)
    if page.name in ("architecture.md", "papers.md"):  # elsewhere these are topics or data
        paths += re.findall(r"`([a-z_/]+/)`", text)
    assert [p for p in paths if not ((ROOT / p).exists() or (package / p).exists())] == []


def test_the_tables_of_settings_are_those_of_the_declarations():
    page = settings_table.PAGE.read_text("utf-8")
    is_current = page == settings_table.up_to_date(page)
    assert is_current, f"docs/formats.md is out of date. Run: {settings_table.COMMAND}"
