"""The child process in which the toolkit runs, so that a crash costs only one request."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

from withstand.core.errors import WithstandError
from withstand.engines.hydraulics.toolkit import library_path
from withstand.engines.hydraulics.worker.messages import receive, send

TIMEOUT = 60.0
"""The seconds after which a request counts as hung."""
_SCRIPT = Path(__file__).parent / "worker" / "__main__.py"
_of_thread = threading.local()


class ToolkitCrashError(WithstandError):
    """The toolkit has crashed, hung, or refused a call. Its process has been ended."""


class _Child:
    def __init__(self) -> None:
        command = [sys.executable, "-I", "-S", str(_SCRIPT), library_path()]
        self._parent = os.getpid()
        self._folder = tempfile.mkdtemp(prefix="withstand-epanet-")
        self.deadline: float | None = None
        self._has_stopped = threading.Event()
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=self._folder,
            # On Windows, EPANET puts its scratch files in TMP.
            env={**os.environ, "TMP": self._folder, "LC_NUMERIC": "C"},
            # Ctrl+C is for the parent, which then ends the child.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        threading.Thread(target=self._watch, name="EPANET watchdog", daemon=True).start()

    def is_inherited(self) -> bool:
        return os.getpid() != self._parent

    def exchange(self, request: Any) -> Any:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        self.deadline = time.monotonic() + TIMEOUT
        send(self.process.stdin, request)
        reply = receive(self.process.stdout)
        self.deadline = None
        return reply

    def stop(self) -> None:
        if self.is_inherited():
            return
        self._has_stopped.set()
        self.process.kill()
        self.process.wait()
        for pipe in self.process.stdin, self.process.stdout:
            assert pipe is not None
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _watch(self) -> None:
        """Pipes have no timeout on Windows, but a read ends when the writer is killed."""
        while not self._has_stopped.wait(min(1.0, TIMEOUT)):
            deadline = self.deadline
            if deadline is not None and time.monotonic() > deadline:
                self.process.kill()


class ToolkitProcess:
    """Starts its child when it is first needed, and again after a crash."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.released: list[int] = []
        """Keys of models to free. They go with the next request, as a finalizer must not wait."""
        self._child: _Child | None = None
        self._open_keys: set[int] = set()

    @property
    def pid(self) -> int | None:
        return self._child.process.pid if self._child else None

    def holds(self, key: int) -> bool:
        return self._child is not None and not self._child.is_inherited() and key in self._open_keys

    def request(self, action: str, *arguments: Any, key: int = 0) -> Any:
        with self.lock:
            if self._child is None or self._child.is_inherited():
                self._child = _Child()
                self._stop_child = weakref.finalize(self, self._child.stop)
                self._open_keys.clear()
            released = [self.released.pop() for _ in range(len(self.released))]
            self._open_keys.difference_update(released)
            try:
                refusal, reply = self._child.exchange((released, key, action, arguments))
            except (EOFError, OSError):
                refusal = "its process has ended"
            except BaseException:
                # The reply to an interrupted request would be taken for that to the next.
                self._stop()
                raise
            if refusal:
                self._stop()
                raise ToolkitCrashError(f"The EPANET toolkit has failed: {refusal}.")
            self._open_keys.add(key)
            return reply

    def _stop(self) -> None:
        self._stop_child()
        self._child = None


def toolkit_process() -> ToolkitProcess:
    """That of this thread. It ends when the thread and all its solvers are gone."""
    if not hasattr(_of_thread, "process"):
        _of_thread.process = ToolkitProcess()
    return _of_thread.process


def describe(text: str) -> dict[str, Any]:
    """What EPANET makes of a prepared file, as `worker.description` gives it."""
    with suppress(ToolkitCrashError):
        return toolkit_process().request("describe", text)
    return toolkit_process().request("describe", text)
