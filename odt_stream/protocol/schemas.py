"""The released name of `python -m odt_stream.cli.schemas`, which knows the services' messages."""

import runpy

if __name__ == "__main__":
    runpy.run_module("odt_stream.cli.schemas", run_name="__main__")
