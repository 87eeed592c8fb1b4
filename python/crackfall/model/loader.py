"""Opens model files and the examples that ship with the package."""

import os
from pathlib import Path

from crackfall.errors import InputError, suggestion
from crackfall.model.build import build, validate
from crackfall.model.mistakes import shown
from crackfall.model.model import Model
from crackfall.model.toml_file import read_toml
from crackfall.runtime.files import PathLike

_EXAMPLES = Path(__file__).parent.parent / "examples"


def load(path: PathLike) -> Model:
    """Reads a model file. Raises one `InputError` that lists all its mistakes."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path = {shown(path)}: must be the path of a model file")
    return _load(Path(path), str(path))


def example(name: str) -> Model:
    """One of the models that `crackfall example` lists."""
    return _load(example_path(name), f"example:{name}")


def example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_EXAMPLES.glob("*.toml"), key=lambda p: p.stem)}


def example_path(name: str) -> Path:
    paths = example_paths()
    if not isinstance(name, str) or name not in paths:
        raise InputError(f"{name!r} is an unknown example. {suggestion(str(name), paths)}")
    return paths[name]


def _load(path: Path, source: str) -> Model:
    return Model(build(validate(read_toml(path, source), source, path.parent), source))
