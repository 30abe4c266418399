"""Model files."""

from collections.abc import Sequence
from typing import Literal

from . import _native
from ._types import StrPath


def load(model: StrPath | bytes | None) -> _native.Model:
    """The built-in model for None or "builtin"."""
    return _native.Model(None if model == "builtin" else model)


def merge(parts: Sequence[StrPath], output: StrPath) -> None:
    """Joins members or folds that were trained apart into one model file."""
    _native.write_atomic(output, _native.Model.merge([load(part) for part in parts]).to_bytes())


def export(
    output: StrPath,
    format: Literal["onnx", "safetensors", "json", "arpa", "test-vector"] = "onnx",
    *,
    input: Literal["features", "audio"] = "features",
    model: StrPath | None = None,
) -> None:
    """Writes a model for other programs, as `ictus export` does."""
    if input != "features" and (input, format) != ("audio", "onnx"):
        raise ValueError('input is "features", or "audio" for the onnx format')
    _native.write_atomic(output, load(model).export("onnx-audio" if input == "audio" else format))
