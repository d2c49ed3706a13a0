"""Self-contained HTML pages. They hold no script, and fetch nothing."""

from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from odt_stream.model.errors import writing


def _source(template: str) -> str:
    """A service names its own as `package:file`. Each package has them in `templates/`."""
    package, _, file = template.rpartition(":")
    return (files(package or __name__) / "templates" / file).read_text(encoding="utf-8")


_templates = Environment(
    loader=FunctionLoader(_source),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_page(path: Path, template: str, **values: Any) -> None:
    html = _templates.get_template(template).render(version=version("odt-stream"), **values)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(html, encoding="utf-8", errors="replace")
