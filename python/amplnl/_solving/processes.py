"""Launches worker processes, and keeps them a short while for the next call.

multiprocessing would run the user's script again or fork a process that has threads, and refuses to
work in a daemonic process. So a worker is a new interpreter that imports only amplnl.
"""

import atexit
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, cast

from amplnl._output import is_broken_pipe
from amplnl._solving import blas, worker_main

_IDLE_SECONDS = 10.0  # ten times the slowest launch, which imports SciPy
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; import {worker_main.__name__} as m; m.serve()"

_Setting = tuple[list[str], dict[str, str]]  # the command and its environment


def can_launch() -> bool:
    """In a frozen or an embedding program, sys.executable is that program."""
    name = Path(sys.executable or "").name.lower()
    return name.startswith("python") and not getattr(sys, "frozen", False)


def _setting() -> _Setting:
    # The folder that amplnl came from may have left the path since.
    path = *sys.path, str(Path(__file__).parents[2])
    folders = [os.path.abspath(entry) for entry in path if isinstance(entry, str)]
    command = [sys.executable, "-c", _PROGRAM, *folders]
    return command, {**os.environ, **blas.ONE_THREAD}


class Process:
    """A worker process, and the thread that does the jobs which talk to it, one after another."""

    def __init__(self, setting: _Setting) -> None:
        self.setting = setting
        self._jobs: queue.SimpleQueue[Callable[[Process], None] | None] = queue.SimpleQueue()
        self._greeted = False
        self._child = subprocess.Popen(
            setting[0],
            env=setting[1],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # Out of reach of the terminal's Ctrl-C, which is the caller's to handle.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._requests = cast(IO[bytes], self._child.stdin)
        self._replies = cast(IO[bytes], self._child.stdout)
        self._thread = threading.Thread(target=self._attend, name="amplnl", daemon=True)
        _living.add(self)
        self._thread.start()

    def begin(self, job: Callable[["Process"], None]) -> None:
        self._jobs.put(job)

    def ask(self, method: str, *arguments: object) -> Any:
        """Call a method of the worker's server, from a job. If this fails, the process is ended."""
        try:
            self._await_greeting()
            worker_main.send(self._requests, (method, arguments))
            reply = pickle.loads(worker_main.receive(self._replies))
            if isinstance(reply, ChildProcessError):
                raise reply
        except Exception as error:
            self.kill()
            if isinstance(error, EOFError) or is_broken_pipe(error):
                raise ChildProcessError(f"it ended with status {self._child.wait()}") from None
            raise
        return reply

    def _await_greeting(self) -> None:
        said = b""
        while not self._greeted:
            if not (line := self._replies.readline()):
                raise ChildProcessError(f"it did not start: {said.decode(errors='replace')}")
            said, self._greeted = line.strip(), line.endswith(worker_main.GREETING)

    def _attend(self) -> None:
        if sys.platform != "win32":  # writing to a dead worker must not end this program
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
        try:
            while job := self._next_job():
                job(self)
                del job  # and with it the model
        finally:
            self.kill()
            self._child.wait()
            self._close_pipes()
            _living.discard(self)

    def _next_job(self) -> Callable[["Process"], None] | None:
        while True:
            try:
                return self._jobs.get(timeout=_IDLE_SECONDS)
            except queue.Empty:
                if self._claim():
                    return None

    def _claim(self) -> bool:
        """Take this process from the idle ones. Of threads that race, one succeeds."""
        return _idle.pop(self, False)

    def _close_pipes(self) -> None:
        self._requests.close()
        self._replies.close()

    def release(self) -> None:
        """Let a later call have this process, whose job has no more starts to solve."""
        if self._child.poll() is None:
            _idle[self] = True

    def kill(self) -> None:
        self._claim()
        self._child.kill()
        self._jobs.put(None)


_living: set[Process] = set()
_idle: dict[Process, bool] = {}


def reuse() -> Process | None:
    """Return an idle process that is as a new one would be, if there is any."""
    for process in filter(Process._claim, _idle.copy()):
        if process.setting == _setting() and process._child.poll() is None:
            return process
        process.kill()
    return None


def launch() -> Process:
    return Process(_setting())


@atexit.register
def end_all() -> None:
    for process in _living.copy():
        process.kill()
        process._thread.join()


def _disown_all() -> None:
    """A forked child must not talk to its parent's workers, nor keep them alive by their pipes."""
    for process in _living:
        process._child.returncode = 0
        with contextlib.suppress(OSError):
            process._close_pipes()
    _living.clear()
    _idle.clear()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)
