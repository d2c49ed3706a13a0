"""Results as Markdown tables."""

from collections.abc import Iterable, Sequence


def verdict(found: Sequence[str]) -> str:
    return f"FAILED: {found[0]}" if found else "passed"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, a row at a time."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
