"""JSON Schemas of the messages. `python -m odt_stream.protocol.schemas FOLDER` writes them."""

import inspect
import json
import sys
from pathlib import Path

from odt_stream.protocol.codec import adapter, message_kinds
from odt_stream.protocol.v2v import Broadcast
from odt_stream.services import SERVICES

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def schema_files() -> dict[str, str]:
    """The text of each file, by its name."""
    files = {}
    for name, kind in sorted(message_kinds(SERVICES).items()):
        topic = f"{kind.channel}/<{kind.address_field}>/{name}"
        topic += "/<sender>" if issubclass(kind, Broadcast) else ""
        schema = {"$schema": _DIALECT, "$comment": f"Topic: {topic}", **adapter(kind).json_schema()}
        # A dataclass with no docstring is given its signature as one.
        if kind.__doc__ and not kind.__doc__.startswith(f"{kind.__name__}("):
            schema["description"] = inspect.cleandoc(kind.__doc__)
        files[f"{name}.json"] = json.dumps(schema, indent=2) + "\n"
    return files


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "docs/schemas")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in schema_files().items():
        (folder / name).write_text(text, "utf-8")
