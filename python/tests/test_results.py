"""Sections, grids, loops and corrections, and the DJ collections that hold the grids."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import soundfile
from traktor_nml_utils import TraktorCollection

import ictus

RATE = 22_050


def drums(bpm, beats):
    """A low drum on each downbeat, and a tick on the other beats, from time zero."""
    sound = np.zeros(round(beats * 60 / bpm * RATE))
    age = np.arange(RATE // 5) / RATE
    for beat in range(beats):
        hit = np.sin(2 * np.pi * (900 if beat % 4 else 80) * age) * np.exp(-age * (80 if beat % 4 else 20))
        sound[round(beat * 60 / bpm * RATE) :][: len(age)] += 0.5 * hit
    return sound


def test_sections_and_grids_equal_the_command_lines(cli, examples):
    printed = json.loads(cli("track", examples / "clip.ogg", "--grid", "--grid-tolerance", 0.04, "--format", "json"))
    result = ictus.track(examples / "clip.ogg", grid=True, grid_tolerance=0.04)
    for name in ("sections", "grids"):
        assert printed[name]
        for item, expected in zip(getattr(result, name), printed[name], strict=True):
            assert asdict(item) == pytest.approx(expected, abs=1e-4)
    assert ictus.track(examples / "clip.ogg").grids == ()


def test_a_loop_has_the_tempo_of_its_length():
    result = ictus.track(drums(128, 8), RATE, loop=True)
    assert result.grids == (ictus.Grid(start=0, bpm=128, beats=8, position=1, beats_per_bar=4),)


def test_a_downbeat_is_one_time_or_several(examples):
    plain = ictus.track(examples / "clip.ogg")
    second_beats = plain.beats[plain.positions == 2]
    for given in (second_beats[1], [second_beats[1], second_beats[3]], second_beats[1:3]):
        mended = ictus.track(examples / "clip.ogg", downbeat_at=given)
        np.testing.assert_allclose(mended.downbeats, second_beats, atol=0.02)
    with pytest.raises(ValueError, match="after the end"):
        ictus.track(examples / "clip.ogg", downbeat_at=1e4)


def test_an_independent_parser_reads_the_traktor_collection(cli, tmp_path):
    (crate := tmp_path / "R&B <é>").mkdir()
    soundfile.write(crate / "mix.wav", np.concatenate([np.zeros(RATE), drums(120, 48), drums(140, 64)]), RATE)
    soundfile.write(crate / "silence.wav", np.zeros(RATE), RATE)
    cli("track", crate, "--grid", "-o", tmp_path / "collection.nml")

    nml = TraktorCollection(path=Path(tmp_path / "collection.nml")).nml
    mix, silence = nml.collection.entry
    assert mix.location.dir.replace("/:", "/") + mix.location.file == str(crate / "mix.wav")
    assert mix.tempo.bpm == pytest.approx(140, abs=0.01) and silence.tempo is None and not silence.cue_v2
    assert [(cue.type, cue.grid.bpm) for cue in mix.cue_v2] == [(4, 120), (4, 140)]
    grids = ictus.track(crate / "mix.wav", grid=True).grids
    assert [cue.start / 1000 for cue in mix.cue_v2] == pytest.approx([grid.start for grid in grids], abs=1e-6)
