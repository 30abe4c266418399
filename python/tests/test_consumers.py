"""Exports and outputs, read by the programs that they are for."""

import json
import subprocess
import sys
from xml.etree import ElementTree

import jams
import mido
import numpy as np
import onnx
import onnxruntime
import pytest
import soundfile

import ictus


@pytest.fixture(params=["default", "paper"])
def model(request):
    return request.getfixturevalue("paper_model") if request.param == "paper" else "builtin"


@pytest.mark.parametrize("kind", ["features", "audio"])
def test_onnx_runtime_gives_our_activations(cli, song, model, kind, tmp_path):
    cli("export", "--input", kind, "--model", model, "-o", path := tmp_path / "m.onnx", "--test-vector")
    onnx.checker.check_model(path, full_check=True)
    session, tracker = onnxruntime.InferenceSession(path), ictus.Tracker(model=model)
    metadata = session.get_modelmeta().custom_metadata_map
    assert float(metadata["frame_rate"]) == tracker.frame_rate and metadata["licence"]
    rate, music = int(metadata["sample_rate"]), soundfile.read(song, dtype="float32")[0]
    for samples in (music, music[5000:5300], np.zeros(9000, np.float32)):
        given = samples if kind == "audio" else tracker.features(samples, rate)
        np.testing.assert_allclose(
            session.run(["activations"], {kind: given[None]})[0][0],
            tracker.activations(samples, rate),
            rtol=0,
            atol=1e-3,
        )
    vector = json.loads((tmp_path / "m.onnx.test.json").read_text())
    np.testing.assert_allclose(
        session.run(None, {kind: np.float32([vector[kind]])})[0][0], vector["activations"], rtol=0, atol=1e-3
    )


def test_the_json_export_is_enough_for_a_port(model, tmp_path):
    ictus.export(tmp_path / "m.json", "json", model=model)
    ictus.export(tmp_path / "vector.json", "test-vector", model=model)
    export, vector = (json.loads((tmp_path / name).read_text()) for name in ("m.json", "vector.json"))
    tensors = {name: np.reshape(tensor["values"], tensor["shape"]) for name, tensor in export["tensors"].items()}

    def sigmoid(x):
        return 0.5 + 0.5 * np.tanh(x / 2)

    def log_odds(chance, margin):
        chance = np.clip(chance, margin, 1 - margin)
        return np.log(chance / (1 - chance))

    def lstm(rows, name):
        state = cell = np.zeros(tensors[name % "weight_hh"].shape[1])
        for row in rows:
            gates = tensors[name % "weight_ih"] @ row + tensors[name % "weight_hh"] @ state + tensors[name % "bias_ih"]
            write, keep, candidate, read = np.split(gates, 4)
            cell = sigmoid(keep) * cell + sigmoid(write) * np.tanh(candidate)
            yield (state := sigmoid(read) * np.tanh(cell))

    def units(x, prefix, network):
        if network["projection"]:
            x = np.maximum(x @ tensors[prefix + "input.weight"].T + tensors[prefix + "input.bias"], 0)
        for name in (f"{prefix}lstm.%s_l{layer}" for layer in range(network["layers"])):
            x = np.hstack([list(lstm(x, name)), list(lstm(x[::-1], name + "_reverse"))[::-1]])
        return (x @ tensors[prefix + "output.weight"].T + tensors[prefix + "output.bias"]).T

    def member(index):
        u, v = units(features, f"members.{index}.", export["network"])
        return sigmoid(np.c_[u, v]) if export["network"]["output"] == "sigmoid" else np.c_[sigmoid(u - v), 0 * v]

    features = np.array(vector["features"])
    mean = np.mean([member(index) for index in range(len(export["members"]))], axis=0)
    assert ("refiner" in export) == (model == "builtin")
    if "refiner" in export:
        beat, share = log_odds(mean[:, 0], 1e-4), log_odds(mean[:, 1] / np.maximum(mean[:, 0], 1e-4), 0.01)
        heard = np.c_[features[:, :20], features[:, 140:160], features[:, 280:], beat / 4]
        u, v = units(heard, "refiner.0.", export["refiner"]["network"])
        share = sigmoid(share / 2 + 4 * features[:, 316:].mean(1) - 1.3 + v)
        beat = sigmoid(beat + np.maximum(u, -2.5))
        mean = np.c_[beat, beat * share]
    np.testing.assert_allclose(mean, vector["activations"], rtol=0, atol=1e-4)
    assert "beat25 beat25" in export["ngrams"] and "lattice.network.means" in tensors


def test_the_onnx_example_finds_the_beats(examples, tmp_path):
    ictus.export(tmp_path / "m.onnx", input="audio")
    printed = subprocess.check_output(
        [sys.executable, examples / "onnx_beats.py", tmp_path / "m.onnx", examples / "clip.ogg"], text=True
    )
    scores = ictus.evaluate(examples / "clip.beats", np.loadtxt(printed.splitlines()))
    assert scores["f_measure"] > 0.95 and scores["downbeat_f_measure"] > 0.9


def test_jams_mido_and_an_xml_parser_read_the_outputs(cli, examples, tmp_path):
    (clip := tmp_path / "a<&\"'b>.ogg").write_bytes((examples / "clip.ogg").read_bytes())
    for extension in ("jams", "mid", "xml"):
        cli("track", clip, "-o", tmp_path / f"a.{extension}")
    result = ictus.track(clip)
    annotation = jams.load(str(tmp_path / "a.jams"), validate=True, strict=True).search(namespace="beat")[0]
    np.testing.assert_allclose([observation.time for observation in annotation.data], result.beats, atol=1e-4)
    messages = list(mido.MidiFile(tmp_path / "a.mid"))
    is_downbeat = [message.type == "note_on" and message.note == 76 and message.velocity > 0 for message in messages]
    np.testing.assert_allclose(
        np.cumsum([message.time for message in messages])[is_downbeat], result.downbeats, rtol=0, atol=1e-5
    )
    assert ElementTree.parse(tmp_path / "a.xml").find("COLLECTION/TRACK").get("Name") == clip.stem
