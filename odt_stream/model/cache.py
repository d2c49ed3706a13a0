"""Where things that can be built again are kept."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """`ODT_CACHE` if it is set, or else `odt-stream` in the user's cache."""
    if chosen := os.environ.get("ODT_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "odt-stream"
