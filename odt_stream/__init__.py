"""On-demand transport with no dispatcher."""

__all__: list[str] = []
