"""Keeps the server running in a child process, so that it cannot hold up the run's clock."""

import logging
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from urllib.parse import urlsplit

from odt_stream.model.errors import InputError
from odt_stream.web.config import ServerConfig

_GRACE_S = 5
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.5, 15.0

log = logging.getLogger(__name__)


@contextmanager
def serving(config: ServerConfig) -> Iterator[str]:
    """Yields the server's address once it is listening. If it dies, another takes that address."""
    supervisor = _Supervisor()
    try:
        address = supervisor.start(config)
        endpoint = replace(config.endpoint, port=urlsplit(address).port)
        same = replace(config, endpoint=endpoint)
        threading.Thread(target=supervisor.keep_running, args=(same,), daemon=True).start()
        yield address
    finally:
        supervisor.stop()


class _Supervisor:
    """A child ends when its input closes, so it cannot outlive even a run that is killed. It has a
    session of its own, since it has to outlive Ctrl-C to show how the run ended.
    """

    _child: "subprocess.Popen[bytes] | None" = None

    def __init__(self) -> None:
        self._stopping, self._spawning = threading.Event(), threading.Lock()

    def start(self, config: ServerConfig) -> str:
        command, pipe = [sys.executable, "-P", "-m", "odt_stream.web.server"], subprocess.PIPE
        with self._spawning:
            if self._stopping.is_set():
                raise InputError("The run has ended.")
            self._end_child()
            child = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
            self._child = child
            assert child.stdin
            assert child.stdout
            with suppress(BrokenPipeError):
                pickle.dump(config, child.stdin)
                child.stdin.flush()
        with child.stdout:
            answer = child.stdout.readline().decode().strip()
        if not answer.startswith("http://"):
            raise InputError(answer or "The map did not start. --headless runs without it.")
        return answer

    def keep_running(self, config: ServerConfig) -> None:
        """One that fails again and again is tried less and less often."""
        wait_s, problem = _FIRST_WAIT_S, ""
        while self._child:
            began_s = time.monotonic()
            status = self._child.wait()
            if self._stopping.is_set():
                return
            problem = problem or f"The map's server ended with status {status}."
            log.error("%s It is started again.", problem, extra={"event": "failed"})
            is_steady = time.monotonic() - began_s > _LONGEST_WAIT_S
            wait_s = _FIRST_WAIT_S if is_steady else min(2 * wait_s, _LONGEST_WAIT_S)
            self._stopping.wait(wait_s)
            try:
                address, problem = self.start(config), ""
                log.info("The map is at %s/", address, extra={"event": "serving", "url": address})
            except InputError as error:
                problem = str(error)

    def stop(self) -> None:
        self._stopping.set()
        with self._spawning:
            self._end_child()

    def _end_child(self) -> None:
        if child := self._child:
            assert child.stdin
            with suppress(BrokenPipeError):
                child.stdin.close()
            try:
                child.wait(_GRACE_S)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
