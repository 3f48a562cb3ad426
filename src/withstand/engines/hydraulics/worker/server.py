"""Answers the parent's requests until its pipe closes."""

import _thread
import ctypes
import os
import sys
import time
from contextlib import suppress
from typing import Any

from .description import describe
from .messages import receive, send
from .project import ToolkitError
from .simulation import Simulation

_LONGEST_REQUEST = 300.0
"""In seconds. The parent gives up sooner, so this ends only a child whose parent is gone."""


class Server:
    def __init__(self, library: ctypes.CDLL) -> None:
        self._library = library
        self._simulations: dict[int, Simulation] = {}
        self._busy_since: float | None = None

    def answer(self, released: list[int], key: int, action: str, arguments: Any) -> Any:
        self._busy_since = time.monotonic()
        try:
            for old in self._simulations.keys() & released:
                self._simulations.pop(old).delete()
            return None, self._act(key, action, arguments)
        except ToolkitError as error:
            return str(error), None
        finally:
            self._busy_since = None

    def _act(self, key: int, action: str, arguments: Any) -> Any:
        if action == "run":
            return self._simulations[key].run(*arguments)
        if action == "open":
            self._simulations[key] = Simulation(self._library, *arguments)
            return self._simulations[key].layout()
        if action == "describe":
            return describe(self._library, *arguments)
        if action == "count":
            return len(self._simulations)
        raise ValueError(action)

    def watch(self) -> None:
        while True:
            time.sleep(10)
            since = self._busy_since
            if since is not None and time.monotonic() - since > _LONGEST_REQUEST:
                os._exit(1)


def serve(library_path: str) -> None:
    server = Server(ctypes.CDLL(library_path))
    _thread.start_new_thread(server.watch, ())
    replies = os.fdopen(os.dup(1), "wb")
    # Whatever the toolkit prints must not get among the replies.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with suppress(EOFError, BrokenPipeError):
        while True:
            send(replies, server.answer(*receive(sys.stdin.buffer)))
    # A parent that was killed cannot remove the folder. It is empty between requests.
    with suppress(OSError):
        folder = os.getcwd()  # noqa: PTH109 (starts faster)
        os.chdir(os.pardir)
        os.rmdir(folder)  # noqa: PTH106
    os._exit(0)
