"""What a worker process runs: it answers requests until its standard input is closed."""

import contextlib
import io
import os
import pickle
import queue
import sys
import tempfile
import threading
import traceback
import warnings
from typing import IO, Any, NoReturn

from amplnl._arrays import Floats
from amplnl._compiled import CompiledProblem
from amplnl._output import as_text, flush_all
from amplnl._solving.plan import Plan
from amplnl._solving.start import Abandoned, Report, Warned, solve_start

GREETING = b"amplnl worker\n"  # ends whatever the interpreter prints as it starts
_LENGTH_BYTES = 8


def send(pipe: IO[bytes], message: object) -> None:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    unsent = memoryview(len(body).to_bytes(_LENGTH_BYTES) + body)
    while unsent:
        unsent = unsent[pipe.write(unsent) :]


def receive(pipe: IO[bytes]) -> bytes:
    """Return the pickle of a message."""
    return _read(pipe, int.from_bytes(_read(pipe, _LENGTH_BYTES)))


def _read(pipe: IO[bytes], size: int) -> bytes:
    whole = io.BytesIO()
    while missing := size - whole.tell():
        if not whole.write(pipe.read(missing)):
            raise EOFError
    return whole.getvalue()


class _Capture:
    """Collects what Python and the solvers write to a file descriptor."""

    def __init__(self, descriptor: int) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (lasts until the exit)
        os.dup2(self._file.fileno(), descriptor)

    def take(self) -> str:
        self._file.seek(0)
        if text := self._file.read():
            self._file.seek(0)
            self._file.truncate()
        return as_text(text)


def _abandon() -> None:
    raise Abandoned


def _portable(warning: warnings.WarningMessage) -> Warned:
    files = {getattr(module, "__file__", None): name for name, module in sys.modules.copy().items()}
    module = files.get(warning.filename, warning.filename)
    return Warned(str(warning.message), warning.category, warning.filename, warning.lineno, module)


class _Server:
    """A request names one of these methods."""

    _problem: CompiledProblem
    _plan: Plan

    def __init__(self) -> None:
        self._captures = _Capture(1), _Capture(2)

    def _output(self) -> list[str]:
        sys.stderr.flush()
        flush_all()
        return [capture.take() for capture in self._captures]

    def load(
        self, folder: str, kind: type[CompiledProblem], recipe: Any, plan: Plan, start: Floats
    ) -> None:
        os.chdir(folder)
        self._problem, self._plan = kind.__new__(kind), plan
        self._problem._follow(recipe)
        # Import the solver and compile the model now, while no start waits for this process.
        solve_start(self._problem, plan, start, _abandon)
        self._output()

    def solve(self, start: Floats) -> Report:
        with warnings.catch_warnings(record=True, action="default") as caught:
            result = solve_start(self._problem, self._plan, start)
        printed, complained = self._output()
        return Report(result, printed, complained, tuple(map(_portable, caught or ())))

    def unload(self) -> None:
        self._problem.close()
        os.chdir(os.sep)  # a folder that is in use cannot be unmounted, nor on Windows deleted


def _listen(pipe: IO[bytes], requests: queue.SimpleQueue[bytes]) -> NoReturn:
    """End the process as soon as its parent has gone, even in the middle of a solve."""
    with contextlib.suppress(EOFError, OSError):
        while True:
            requests.put(receive(pipe))
    os._exit(0)


def serve() -> NoReturn:
    incoming, outgoing = io.FileIO(os.dup(0), "r"), io.FileIO(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    server = _Server()
    outgoing.write(GREETING)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    while True:
        try:
            method, arguments = pickle.loads(requests.get())
            send(outgoing, getattr(server, method)(*arguments))
        except Exception as error:
            send(outgoing, ChildProcessError(traceback.format_exception_only(error)[-1].strip()))
