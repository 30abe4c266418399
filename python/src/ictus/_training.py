"""Training."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from . import _models, _native
from ._types import StrPath, TrainOptions, as_paths

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Report:
    """What a training job found, beside the model that it wrote."""

    training_losses: dict[int, list[float]]
    """By member, then by epoch."""
    validation_losses: dict[int, list[float]]
    scores: dict[str, dict[str, float]]
    """In a cross-validation or with a `split`, the scores of each held-out file."""
    held_out: dict[str, float] = field(default_factory=dict)
    """The mean scores of the held-out tracks, such as `f_measure` and `downbeat_f_measure`."""
    initial_held_out: dict[str, float] = field(default_factory=dict)
    """The same for the model that fine-tuning started from."""
    notes: list[str] = field(default_factory=list)
    """What `ictus train` says of the model at its end."""
    elsewhere: dict[str, float] = field(default_factory=dict)
    """The mean scores on the `test` folders, or else, after fine-tuning, on composed music."""
    initial_elsewhere: dict[str, float] = field(default_factory=dict)
    epochs: list[dict[str, float]] = field(default_factory=list)
    """A row for each member and epoch, with its losses and F-measures, for `pandas.DataFrame`."""


def train(
    folders: StrPath | Sequence[StrPath],
    output: StrPath,
    *,
    recipe: StrPath | None = None,
    progress: Callable[[str], object] | None = None,
    **options: Unpack[TrainOptions],
) -> Report:
    """Trains on labelled audio or bundles, and writes a model, as `ictus train` does.

    With a `recipe`, `folders` may be empty, and whatever is given overrides the file.
    `progress` gets a line of text for each epoch. Ctrl-C stops the job, and `resume=True` goes on.
    """

    def report(text: str, is_warning: bool) -> None:
        if is_warning:
            warnings.warn(text, RuntimeWarning, stacklevel=3)
        elif progress:
            progress(text)

    init = options.pop("init", None)
    if options.get("stagger"):
        options.setdefault("rehearse", False)
    for name in ("validation", "test", "unlabelled"):
        if name in options:
            options[name] = as_paths(options[name])
    if recipe is not None:
        outcome = _native.train_recipe(recipe, as_paths(folders), output, init, options, report)
    else:
        # The job checks its outputs against its data, but is handed the initial model without its path.
        _native.check_training(as_paths(folders), output, _models.file_of(init), options)
        needs_model = init is not None or options.get("lattice_only") or options.get("bars_only")
        model = _models.load(init) if needs_model else None
        outcome = _native.train(as_paths(folders), output, model, options, report)
    return Report(
        training_losses=outcome["training_losses"],
        validation_losses=outcome["validation_losses"],
        scores={str(path): dict(named) for path, named in outcome["scores"]},
        held_out=dict(outcome["held_out"]),
        initial_held_out=dict(outcome["initial_held_out"]),
        notes=outcome["notes"],
        elsewhere=dict(outcome["elsewhere"]),
        initial_elsewhere=dict(outcome["initial_elsewhere"]),
        epochs=[
            {
                "member": member,
                "epoch": index + 1,
                "training_loss": loss,
                "validation_loss": outcome["validation_losses"][member][index],
                "beat_f": outcome["beat_f"][member][index],
                "downbeat_f": outcome["downbeat_f"][member][index],
            }
            for member, losses in outcome["training_losses"].items()
            for index, loss in enumerate(losses)
        ],
    )
