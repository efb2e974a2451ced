"""Builds the extension module with Go. Everything else is in pyproject.toml."""

import os
import re
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, PlatformError

ROOT = Path(__file__).resolve().parent


def find_go() -> str:
    """Return the go command. It checks its own version against go.mod."""
    go = shutil.which("go")
    if go is None:
        version = re.findall(r"^go (\d+\.\d+)", (ROOT / "go.mod").read_text(), re.MULTILINE)[0]
        raise PlatformError(
            f"building amplnl needs Go {version} or later, and there is no 'go' on PATH. "
            "Install it from https://go.dev/dl/, or install a wheel of amplnl, which needs no Go."
        )
    return go


def cgo_environment(go: str) -> dict[str, str]:
    """Return an environment in which cgo finds a C compiler and the headers that it needs."""
    import numpy as np

    compiler, flags = subprocess.check_output(
        [go, "env", "CC", "CGO_CFLAGS"], cwd=ROOT, text=True
    ).splitlines()
    if shutil.which(compiler) is None and shutil.which(compiler.split()[0]) is None:
        raise PlatformError(
            f"building amplnl needs a C compiler, and there is no '{compiler}' on PATH. "
            "Install gcc or clang (on Debian, build-essential), or name one in CC."
        )
    python_headers = sysconfig.get_path("include")
    if not Path(python_headers, "Python.h").exists():
        raise PlatformError(
            f"building amplnl needs Python.h, which is not in {python_headers}. "
            "Install Python's headers (on Debian, python3-dev)."
        )
    folders = python_headers, sysconfig.get_path("platinclude"), np.get_include()
    includes = " ".join(f'"-I{folder}"' for folder in folders)
    return os.environ | {"CGO_ENABLED": "1", "CGO_CFLAGS": f"{flags} {includes}"}


class BuildWithGo(build_ext):
    """Leaves it to Go's build cache to decide what is out of date."""

    def build_extension(self, ext: Extension) -> None:
        go = find_go()
        environment = cgo_environment(go)
        target = Path(self.get_ext_fullpath(ext.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        # Go writes a C header beside the library, which does not belong in the package.
        with tempfile.TemporaryDirectory() as scratch:
            library = Path(scratch, target.name)
            command = [go, "build", "-buildmode=c-shared", "-tags=python", "-buildvcs=false"]
            command += ["-trimpath", *([] if self.debug else ["-ldflags=-w"])]
            command += ["-o", str(library), "./pyext"]
            if subprocess.run(command, cwd=ROOT, env=environment, check=False).returncode != 0:
                raise CompileError("go build failed; its messages are above")
            shutil.move(library, target)


setup(
    ext_modules=[Extension("amplnl._core", sources=[], py_limited_api=True)],
    cmdclass={"build_ext": BuildWithGo},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
