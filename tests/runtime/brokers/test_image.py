"""What can be checked of the Docker image and the Compose command with no Docker engine."""

import re
import subprocess
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.conftest import program
from tests.runtime.brokers.kit import steps
from tests.runtime.kit import ROOT

IN_EVERY_DEBIAN = re.compile(r"ld-linux.*|lib(c|dl|m|pthread|rt|util|gcc_s|stdc\+\+|z)\.so\..*")
"""The C library, and what apt and dpkg need."""
PACKAGES = {"libexpat.so.1": "libexpat1"}
NEVER_LOADED = ("omppool", "tbbpool")
"""Numba does without these thread pools if their libraries are missing."""


def distributions(name, extras, found):
    found[canonicalize_name(name)] = distribution = metadata.distribution(name)
    for needed in map(Requirement, distribution.requires or ()):
        marker = needed.marker
        is_wanted = not marker or any(marker.evaluate({"extra": e}) for e in ("", *extras))
        if is_wanted and canonicalize_name(needed.name) not in found:
            distributions(needed.name, needed.extras, found)
    return found


@pytest.mark.slow
def test_the_image_installs_each_library_that_the_wheels_need_from_the_system():
    dockerfile = (ROOT / "Dockerfile").read_text()
    extras = re.search(r"/src\[(.*)\]", dockerfile)[1].split(",")
    wheels = distributions("odt-stream", extras, {})
    files = [Path(file.locate()) for each in wheels.values() for file in each.files]
    shared = [f for f in files if ".so" in f.suffixes and not f.name.startswith(NEVER_LOADED)]
    command = [program("readelf"), "--dynamic", *shared]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    needed = set(re.findall(r"\(NEEDED\).*\[(.*)\]", text)) - {file.name for file in shared}
    assert "osmium" in wheels
    assert "libc.so.6" in needed

    packages = {PACKAGES.get(name, name) for name in needed if not IN_EVERY_DEBIAN.fullmatch(name)}
    installed = re.findall(r"apt-get install (.*)", dockerfile)
    assert packages - set(" ".join(installed).split()) == set()


def test_the_compose_commands_show_the_token_and_keep_it(tmp_path):
    (block,) = steps("One server")
    *preparing, starting = block.splitlines()
    assert starting == "docker compose up --build"

    def shown():
        command = [program("bash"), "-ec", "\n".join(preparing)]
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    first, file = shown(), tmp_path / ".env"
    assert re.fullmatch(r"ODT_TOKEN=[0-9a-f]{32}\n", first)
    assert shown() == file.read_text() == first
    assert file.stat().st_mode & 0o077 == 0
