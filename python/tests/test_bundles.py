"""Bundles as NumPy writes them."""

import json
import shutil

import numpy as np
import onnxruntime
import pytest
import soundfile

import ictus

QUICK = {"members": 1, "epochs": 2, "hidden": 8}


@pytest.fixture(scope="module")
def model(clips, tmp_path_factory):
    path = tmp_path_factory.mktemp("mel128") / "m"
    ictus.train(clips, path, preset="mel128", **QUICK)
    return path


def write_corpus(clips, model, folder, save):
    tracker = ictus.Tracker(model=model)
    songs = sorted(clips.glob("*.wav"))
    labels = folder / "set" / "annotations" / "beats"
    shutil.copytree(clips, labels, ignore=shutil.ignore_patterns("*.wav"))
    save(folder / "set.npz", **{f"{song.stem}/track": np.float16(tracker.features(song)[:, :128]) for song in songs})
    parts = (f"{song.stem}\t{'val' if index < 3 else 'train'}\n" for index, song in enumerate(songs))
    (folder / "set" / "single.split").write_text("".join(parts))
    return folder


def test_a_compressed_archive_gives_the_model_of_a_plain_one(cli, clips, model, tmp_path):
    for save in (np.savez, np.savez_compressed):
        data = write_corpus(clips, model, tmp_path / save.__name__, save)
        report = ictus.train(data, tmp_path / f"{save.__name__}.model", preset="mel128", split="single", **QUICK)
        assert len(report.scores) == 3 and 0 <= report.held_out["f_measure"] <= 1 and not report.initial_held_out
        scores = json.loads(cli("eval", data / "set", data / "set.npz", "--model", model, "--json"))
        assert len(scores["files"]) == 8
    assert (tmp_path / "savez.model").read_bytes() == (tmp_path / "savez_compressed.model").read_bytes()
    with pytest.raises(ValueError, match="--preset mel128"):
        ictus.train(data, tmp_path / "default")


def test_a_share_of_zero_keeps_the_starting_models_network(clips, song, model, tmp_path):
    report = ictus.train(clips, tmp_path / "m", init=model, epochs=2, tuned_share=0)
    assert report.initial_held_out.keys() == report.held_out.keys() and "f_measure" in report.held_out
    np.testing.assert_array_equal(ictus.activations(song, model=tmp_path / "m"), ictus.activations(song, model=model))


def test_onnx_runtime_gives_our_activations_from_audio(song, model, tmp_path):
    ictus.export(tmp_path / "m.onnx", "onnx", input="audio", model=model)
    samples, rate = soundfile.read(song, dtype="float32")
    session = onnxruntime.InferenceSession(tmp_path / "m.onnx")
    found = session.run(["activations"], {"audio": samples[None, 5000:]})[0][0]
    np.testing.assert_allclose(found, ictus.activations(samples[5000:], rate, model=model), rtol=0, atol=1e-3)
