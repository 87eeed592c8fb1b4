"""Opens model files and the examples that ship with the package."""

from pathlib import Path

from crackfall.errors import InputError, suggestion
from crackfall.model.build import build, validate
from crackfall.model.model import Model
from crackfall.model.toml_file import read_toml
from crackfall.runtime.files import PathLike, check_path

_EXAMPLES = Path(__file__).parent.parent / "examples"


def load(path: PathLike) -> Model:
    """Reads a model file. Raises one `InputError` that lists all its mistakes.

    Args:
        path: Of the TOML file. Its `base` and its tables are named relative to it.
    """
    return _load(check_path("path", path), str(path))


def example(name: str) -> Model:
    """One of the models that ship with the package.

    Args:
        name: As `crackfall example` lists it, such as "daniels".
    """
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
