"""The optional services. Only the command line and the Python API use this list."""

from odt_stream.model.services import Services

SERVICES = Services(
    (
        f"{__name__}.planner",
        f"{__name__}.itineraries",
        f"{__name__}.feeder",
        f"{__name__}.carpool",
    )
)
