"""`python -m odt_stream` is the `odt` command."""

from odt_stream.cli.app import main

main()
