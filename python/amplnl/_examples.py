"""The bundled models."""

from pathlib import Path


def example(name: str) -> Path:
    """Return the path of a bundled model: "chebyquad", "hexagon", "hs071" or "rosenbrock"."""
    paths = {path.stem: path for path in Path(__file__).with_name("_models").glob("*.nl")}
    if name not in paths:
        raise ValueError(f"there is no example {name!r}; choose from {', '.join(sorted(paths))}")
    return paths[name]
