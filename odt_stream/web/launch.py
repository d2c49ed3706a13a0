"""Starts the server in a child process, so that nothing it does can hold up the run's clock."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from odt_stream.model.errors import InputError
from odt_stream.web.config import ServerConfig

_GRACE_S = 5


@contextmanager
def serving(config: ServerConfig) -> Iterator[str]:
    """Yields the server's address once it is listening, both there and on the broker.

    The child ends when its input closes, so it cannot outlive even a run that is killed. It has a
    session of its own, since it has to outlive Ctrl-C to show how the run ended.
    """
    command = [sys.executable, "-P", "-m", "odt_stream.web.server"]
    pipe = subprocess.PIPE
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
    assert child.stdin
    assert child.stdout
    try:
        with suppress(BrokenPipeError):
            pickle.dump(config, child.stdin)
            child.stdin.flush()
        answer = child.stdout.readline().decode().strip()
        if not answer.startswith("http://"):
            raise InputError(answer or "The map did not start. --headless runs without it.")
        yield answer
    finally:
        with suppress(BrokenPipeError):
            child.stdin.close()
        try:
            child.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
        child.stdout.close()
