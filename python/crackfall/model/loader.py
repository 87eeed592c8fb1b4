"""Opens model files and the examples that ship with the package."""

import tomllib
from pathlib import Path

from crackfall.errors import InputError, suggestion
from crackfall.model.build import build, validate
from crackfall.model.model import Model
from crackfall.runtime.files import PathLike, read_bytes

_EXAMPLES = Path(__file__).parent.parent / "examples"


def load(path: PathLike) -> Model:
    """Reads a model file. Raises one `InputError` that lists all its mistakes."""
    return _load(Path(path), str(path))


def example(name: str) -> Model:
    """One of the models that `crackfall example` lists."""
    return _load(example_path(name), f"example:{name}")


def example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_EXAMPLES.glob("*.toml"), key=lambda p: p.stem)}


def example_path(name: str) -> Path:
    paths = example_paths()
    if name not in paths:
        raise InputError(f"{name!r} is an unknown example. {suggestion(str(name), paths)}")
    return paths[name]


def _load(path: Path, source: str) -> Model:
    content = read_bytes(path)
    try:
        data = tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid TOML: {error}") from None
    return Model(build(validate(data, source), source))
