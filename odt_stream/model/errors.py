"""Errors that are the user's to fix."""


class InputError(Exception):
    """A file, setting or broker that cannot be used. The message names it and the cause."""
