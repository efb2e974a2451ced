"""Runs a generator in a fresh interpreter, so that a crash or a hang costs only what is left of it.

The generator must be a module-level function; its arguments and what it yields must pickle.
"""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


class Gap(Exception):
    """Why there is no measurement: a label for the table, and the detail for a note under it."""

    def __init__(self, label: str, detail: str = "") -> None:
        super().__init__(label, detail)
        self.label, self.detail = label, detail

    def __str__(self) -> str:
        return f"{self.label}: {self.detail}" if self.detail else self.label

    @classmethod
    def of(cls, error: Exception, label: str = "failed") -> "Gap":
        if isinstance(error, cls):
            return error
        return cls(label, f"{type(error).__name__}: {_last_line(str(error))}")


def stream(
    generator: Callable[..., Iterator[T]],
    *arguments: object,
    seconds: float,
    environment: Mapping[str, str] | None = None,
) -> Iterator[T]:
    """What the generator yields. Raises Gap if it fails, dies, or is silent for `seconds`."""
    imports = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    ours, theirs = Pipe()
    with ours, tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as log:
        settings = {"PYTHONPATH": os.pathsep.join(imports), "TMPDIR": scratch}
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-c", f"import {__name__} as m; m._serve({theirs.fileno()})"],
                env={**os.environ, **ONE_THREAD, **settings, **(environment or {})},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # so that a compiler it started can be stopped with it
            )
        try:
            ours.send((generator, arguments))
            while ours.poll(seconds):
                item = ours.recv()
                if isinstance(item, StopIteration):
                    if item.value:
                        raise item.value
                    return
                yield item
            raise Gap("timed out", f"no result in {seconds:g} s")
        except (EOFError, ConnectionError):
            status = process.wait()
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            log.seek(0)
            said = _last_line(log.read().decode(errors="replace"))
            raise Gap("crashed", f"{cause}; {said}" if said else f"{cause}") from None
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def value(
    generator: Callable[..., Iterator[T]],
    *arguments: object,
    seconds: float,
    environment: Mapping[str, str] | None = None,
) -> T:
    """The result of a generator that yields once."""
    (result,) = stream(generator, *arguments, seconds=seconds, environment=environment)
    return result


def _serve(descriptor: int) -> None:
    parent = Connection(descriptor)
    try:
        generator, arguments = parent.recv()
        for item in generator(*arguments):
            parent.send(item)
    except Exception as error:
        parent.send(StopIteration(Gap.of(error)))
    else:
        parent.send(StopIteration())


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2].strip()[-200:]
