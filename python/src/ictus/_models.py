"""Model files."""

from collections.abc import Sequence
from os.path import isfile
from typing import Literal

from . import _native
from ._types import StrPath


def load(model: StrPath | bytes | None) -> _native.Model:
    """The built-in model for None or "builtin", and the built-in live model for "live" where no file has that name."""
    if _is_live(model):
        return _native.Model.live()
    return _native.Model(None if model == "builtin" else model)


def file_of(model: StrPath | bytes | None) -> StrPath | None:
    """The file that `load` reads, if it reads one."""
    return None if model == "builtin" or _is_live(model) or isinstance(model, bytes) else model


def _is_live(model: StrPath | bytes | None) -> bool:
    return model == "live" and not isfile("live")


def _files(models: Sequence[StrPath | None]) -> list[StrPath]:
    return [path for path in map(file_of, models) if path is not None]


def merge(parts: Sequence[StrPath], output: StrPath, *, force: bool = False, skip_existing: bool = False) -> None:
    """Joins members or folds that were trained apart into one model file."""
    parts = list(parts)
    merged = _native.Model.merge([load(part) for part in parts])
    _native.write(output, merged.to_bytes(), _files(parts), (force, skip_existing))


def export(
    output: StrPath,
    format: Literal["onnx", "safetensors", "json", "arpa", "test-vector"] = "onnx",
    *,
    input: Literal["features", "audio"] = "features",
    model: StrPath | None = None,
    force: bool = False,
    skip_existing: bool = False,
) -> None:
    """Writes a model for other programs, as `ictus export` does."""
    if input != "features" and (input, format) != ("audio", "onnx"):
        raise ValueError('input is "features", or "audio" for the onnx format')
    content = load(model).export("onnx-audio" if input == "audio" else format)
    _native.write(output, content, _files([model]), (force, skip_existing))
