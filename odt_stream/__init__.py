"""On-demand transport with no dispatcher. `docs/python.md` describes this API."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from odt_stream.api import Run, Scenario, load, load_demo, replay

from odt_stream.model.errors import InputError
from odt_stream.model.policies import IdleVehicle, Insertion, Trip

__all__ = [
    "IdleVehicle",
    "InputError",
    "Insertion",
    "Run",
    "Scenario",
    "Trip",
    "load",
    "load_demo",
    "replay",
]


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that the `odt` command starts at once."""
    if name in __all__:
        from odt_stream import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
