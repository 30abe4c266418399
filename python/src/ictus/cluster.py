"""Tracking and training as independent tasks on a Dask client. Needs `ictus[dask]`.

The workers must see the same paths as the caller. Every result is a file that is written
atomically, so a task that runs twice, or is killed, does no harm, and a rerun skips what is done.
"""

from __future__ import annotations

import hashlib
import json
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from . import _native
from ._models import file_of, merge
from ._tracker import Tracker
from ._training import train
from ._types import StrPath, TrackOptions, TrainOptions, as_paths

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack

__all__ = ["Outcome", "track_collection", "train_ensemble"]

# Tasks that the scheduler holds at once.
_BATCH = 20_000


@dataclass
class Outcome:
    """What became of each input file."""

    written: dict[Path, Path] = field(default_factory=dict)
    """The output of each file that this run tracked."""
    skipped: dict[Path, Path] = field(default_factory=dict)
    """The output that was there already."""
    failed: dict[Path, str] = field(default_factory=dict)
    warnings: dict[Path, list[str]] = field(default_factory=dict)


def track_collection(
    client: Client,
    inputs: StrPath | Sequence[StrPath],
    output: StrPath,
    *,
    format: str = "beats",
    force: bool = False,
    **options: Unpack[TrackOptions],
) -> Outcome:
    """Tracks files and folders into the folder `output`, which mirrors them. One task a file.

    A file whose output exists is skipped, unless `force` is true. One that fails is listed in the outcome, and
    the rest go on.
    """
    options.setdefault("threads", 1)
    outcome, waiting = Outcome(), []
    for audio, target in _targets(as_paths(inputs), Path(output).absolute(), _native.suffix(format)).items():
        if target.exists() and not force:
            outcome.skipped[audio] = target
        else:
            waiting.append((audio, target))
    if (model := options.get("model")) is not None and not isinstance(model, bytes):
        options["model"] = Tracker(model=model)._model.to_bytes()
    # As a task, not scattered data, so that the scheduler can make it again when a worker dies.
    tracker = client.submit(Tracker, pure=False, **options)
    tracker.result()
    for start in range(0, len(waiting), _BATCH):
        batch = waiting[start : start + _BATCH]
        futures = client.map(_track_file, batch, tracker=tracker, format=format, force=force, pure=False)
        for (audio, target), future in zip(batch, futures, strict=True):
            result = str(error) if (error := future.exception()) else future.result()
            if isinstance(result, str):
                outcome.failed[audio] = result
                continue
            outcome.written[audio] = target
            if result:
                outcome.warnings[audio] = result
    return outcome


def _targets(inputs: list[Path], folder: Path, suffix: str) -> dict[Path, Path]:
    """Inputs that would share an output keep their extensions, or else their whole paths."""
    below: dict[Path, Path] = {}
    for given in inputs:
        files, passed_over = _native.audio_files(given) if given.is_dir() else ([given], [])
        for reason in passed_over:
            warnings.warn(reason, RuntimeWarning, stacklevel=3)
        below |= {Path(file): Path(file).relative_to(given if given.is_dir() else given.parent) for file in files}
    names = {audio: relative.with_suffix("") for audio, relative in below.items()}
    for longer in (below, {audio: audio.relative_to(audio.anchor) for audio in below}):
        uses = Counter(str(name).lower() for name in names.values())
        names = {audio: longer[audio] if uses[str(name).lower()] > 1 else name for audio, name in names.items()}
    if len(set(names.values())) < len(names):
        raise ValueError("two inputs would share one output")
    return {audio: folder / f"{name}{suffix}" for audio, name in names.items()}


def _track_file(paths: tuple[Path, Path], tracker: Tracker, format: str, force: bool) -> list[str] | str:
    """The warnings, or the reason for failing."""
    try:
        return tracker._native.write(*paths, format, (force, False))
    except (OSError, ValueError) as error:
        return str(error)


def train_ensemble(
    client: Client, folders: StrPath | Sequence[StrPath], output: StrPath, **options: Unpack[TrainOptions]
) -> dict[str, dict[str, float]]:
    """Trains one task for each of `members`, or for each of `folds`, and merges them into `output`.

    The model is the one that `ictus.train` writes. Returns the held-out scores of a cross-validation.
    """
    folds = 8 if options.get("split") == "8-folds" else options.get("folds")
    if not (count := folds or options.get("members")):
        raise ValueError("give the number of members or of folds")
    sources, model = as_paths(folders), Path(output).absolute()
    settings = {name: value for name, value in options.items() if name != "init"}
    work = model.with_name(f"{model.name}.parts") / _fingerprint(sources, model, options)
    parts = [work / f"{index}.safetensors" for index in range(count)]
    force, skip_existing = options.get("force", False), options.get("skip_existing", False)
    # Finished parts are merged in a moment, and the result can then be compared with a model that exists.
    if not skip_existing and all(part.with_suffix(".json").exists() for part in parts):
        settings["force"] = True
    if not _native.check_training(sources, model, file_of(options.get("init")), settings):
        return {}
    futures = []
    for index, part in enumerate(parts):
        own = options.copy()
        own.update({"resume": True, "force": True, "skip_existing": False})
        own["fold" if folds else "member"] = index
        futures.append(client.submit(_train_part, sources, part, own, pure=False))
    # Every task ends before any failure is raised, so that a rerun never meets one still running.
    for future in futures:
        future.exception()
    scores = {path: named for future in futures for path, named in future.result().items()}
    merge(parts, model, force=force)
    return scores


def _fingerprint(folders: list[Path], model: Path, options: TrainOptions) -> str:
    """Changes with the data or the settings, so that finished parts of another job are not taken."""
    files = sorted(path for folder in folders for path in folder.rglob("*") if path.is_file())
    data = [
        (path, path.stat().st_size, path.stat().st_mtime_ns) for path in files if not str(path).startswith(str(model))
    ]
    of_the_run = ("threads", "resume", "cache", "force", "skip_existing")
    settings = {name: value for name, value in options.items() if name not in of_the_run}
    return hashlib.sha256(json.dumps([data, settings], sort_keys=True, default=str).encode()).hexdigest()[:16]


def _train_part(folders: list[Path], part: Path, options: TrainOptions) -> dict[str, dict[str, float]]:
    done = part.with_suffix(".json")
    if not done.exists():
        _native.write(done, json.dumps(train(folders, part, **options).scores).encode(), [], (True, False))
    scores: dict[str, dict[str, float]] = json.loads(done.read_text())
    return scores
