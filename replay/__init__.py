"""Benchmarks and experiments. Run them as in `python -m replay.dispatch.service`."""
