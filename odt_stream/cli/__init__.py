"""The `odt` command: arguments in, text out."""
