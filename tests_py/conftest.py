import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import amplnl


@pytest.fixture(autouse=True)
def _no_amplfunc(monkeypatch):
    monkeypatch.delenv("AMPLFUNC", raising=False)


@pytest.fixture(params=["auto", "portable"])
def engine(request):
    return request.param


@pytest.fixture
def hs071(engine):
    with amplnl.Problem(amplnl.example("hs071"), engine=engine) as problem:
        yield problem


@pytest.fixture
def patience(monkeypatch):
    """Pyomo gives a solver a few seconds to tell its version, and an emulator takes longer."""
    run = subprocess.run
    monkeypatch.setattr(
        subprocess, "run", lambda *words, **how: run(*words, **how | {"timeout": 280})
    )


@pytest.fixture
def run_python():
    """Run a script in a new interpreter and return what it prints. A hang fails the test."""

    def run(script):
        command = [sys.executable, "-c", textwrap.dedent(script)]
        folder = Path(__file__).parent
        own_console = getattr(subprocess, "CREATE_NO_WINDOW", 0)
        done = subprocess.run(
            command,
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=280,
            creationflags=own_console,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run
