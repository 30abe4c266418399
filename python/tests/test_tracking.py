import json
import multiprocessing
import os
import pickle
import shutil
import threading

import mir_eval
import numpy as np
import pytest
import soundfile

import ictus


@pytest.mark.parametrize(
    "options", [{}, {"decoder": "lattice", "max_bpm": 100}, {"activation": "emphasis", "decoder": "dp"}]
)
def test_results_equal_the_command_lines(cli, song, options):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    printed, result = json.loads(cli("track", song, "--format", "json", *flags)), ictus.track(song, **options)
    assert len(result.beats) > 5
    for name in ("beats", "downbeats", "bpm", "confidence"):
        np.testing.assert_allclose(getattr(result, name), printed[name], rtol=0, atol=5.1e-5)
    assert mir_eval.beat.f_measure(np.array(printed["beats"]), result.beats) == 1


def test_arrays_and_tempo_equal_the_command_lines(cli, song, tmp_path):
    for name in ("activations", "features"):
        cli(name, song, "-o", tmp_path / "a.npy", "--force")
        np.testing.assert_array_equal(getattr(ictus, name)(song), np.load(tmp_path / "a.npy"))
    assert ictus.tempo(song).bpm[0] == pytest.approx(float(cli("tempo", song).split()[0]), abs=0.006)


def test_any_layout_and_type_of_samples_gives_the_same_beats(song):
    pcm, rate = soundfile.read(song, dtype="int16")
    mono, expected = pcm / 32768, ictus.track(song).beats
    stereo = np.stack([mono, mono])
    strided = np.repeat(mono.astype(np.float32), 2)[::2]
    unsigned = (pcm.astype(np.int32) + 32768).astype(np.uint16)
    for samples in (
        pcm,
        pcm.astype(">i2"),
        pcm.astype(np.int32) << 16,
        unsigned,
        mono,
        list(mono),
        strided,
        stereo,
        stereo.T,
    ):
        np.testing.assert_allclose(ictus.track(samples, float(rate)).beats, expected, atol=1e-4)


def test_foreign_activations_are_decoded_as_probabilities_or_logits():
    values = np.full((2000, 2), 0.01)
    values[25::50, 0], values[75::150, 1] = 0.9, 0.8
    result = ictus.decode(values, fps=100)
    np.testing.assert_allclose(result.beats, np.arange(0.25, 20, 0.5), atol=1e-3)
    assert (result.meter, list(result.positions[:3])) == ("3/4", [3, 1, 2])
    with pytest.warns(RuntimeWarning, match="logits"):
        np.testing.assert_allclose(ictus.decode(np.log(values / (1 - values)).T, fps=100).downbeats, result.downbeats)
    assert ictus.decode(values[:, 0], fps=100).positions is None


def test_silence_and_nothing_have_no_beats():
    for samples in (np.zeros(50_000), np.zeros(0), np.zeros((0, 2))):
        result = ictus.track(samples, 22_050)
        assert (result.beats.shape, result.downbeats.shape, result.bpm) == ((0,), (0,), None)


def test_errors_are_ordinary_exceptions(song, tmp_path):
    (tmp_path / "empty.wav").touch()
    cases = [
        (FileNotFoundError, "missing.wav", lambda: ictus.track(tmp_path / "missing.wav")),
        (ValueError, "empty.wav", lambda: ictus.track(tmp_path / "empty.wav")),
        (ValueError, "takes one of .*, not `best`", lambda: ictus.track(song, decoder="best")),
        (TypeError, "colour", lambda: ictus.track(song, colour=1)),
        (TypeError, "sample_rate", lambda: ictus.track(np.zeros(10))),
        (TypeError, "real numbers", lambda: ictus.track(np.zeros(10, complex), 8000)),
        (ValueError, "axes", lambda: ictus.track(np.zeros((2, 2, 2)), 8000)),
        (ValueError, "NaN", lambda: ictus.decode([np.nan], 100)),
        (ValueError, "increasing", lambda: ictus.evaluate([2, 1], [1, 2])),
    ]
    for kind, message, call in cases:
        with pytest.raises(kind, match=message):
            call()


def test_a_tracker_pickles_with_its_model_and_works_in_a_forked_process(song, paper_model, tmp_path):
    tracker = ictus.Tracker(model=shutil.copy(paper_model, tmp_path), decoder="acf")
    (tmp_path / paper_model.name).unlink()
    expected = tracker.activations(song)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(tracker)).activations(song), expected)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(tracker.activations, [song]).get(timeout=120), expected)


def test_python_runs_while_a_file_is_read(song, tmp_path):
    """The native call blocks on a pipe that only another Python thread can fill."""
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Timer(0.2, pipe.write_bytes, [song.read_bytes()])
    writer.start()
    np.testing.assert_array_equal(ictus.track(pipe).beats, ictus.track(song).beats)
