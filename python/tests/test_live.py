"""Live tracking, and a live model's ONNX graph."""

import json
from dataclasses import asdict

import numpy as np
import onnx
import onnxruntime
import pytest
import soundfile

import ictus


@pytest.fixture
def music(examples):
    samples, rate = soundfile.read(examples / "clip.ogg", dtype="int16", always_2d=True)
    return np.repeat(samples[:, :1], 2, axis=1), rate


def test_any_blocks_give_the_beats_of_the_command(cli, music):
    samples, rate = music
    printed = cli("stream", "--rate", rate, "--channels", 2, "--lead", 40, "--format", "jsonl", stdin=samples.tobytes())
    expected = [pytest.approx(json.loads(line), abs=0.006) for line in printed.splitlines()]
    assert len(expected) > 20
    for blocks in ([samples], np.array_split(samples, 2000), np.array_split(samples.ravel() / 32768, 999)):
        tracker = ictus.LiveTracker(rate, 2, lead_seconds=0.04)
        assert tracker.bpm is None
        assert [asdict(beat) for block in blocks for beat in tracker.push(block)] == expected


def test_bad_settings_and_blocks_are_refused():
    with pytest.raises(ValueError, match="--preset live"):
        ictus.LiveTracker(44100, model="builtin")
    with pytest.raises(ValueError, match="lead"):
        ictus.LiveTracker(44100, lead_seconds=40)
    with pytest.raises(ValueError, match=r"\(samples, 2\)"):
        ictus.LiveTracker(44100, 2).push(np.zeros((2, 256)))


@pytest.mark.parametrize("members", [1, 2])
def test_onnx_runtime_carries_the_state_from_block_to_block(clips, music, members, tmp_path):
    model = "live"
    if members > 1:
        ictus.train(clips, model := tmp_path / "m.safetensors", preset="live", members=members, epochs=1, hidden=20)
    ictus.export(path := tmp_path / "m.onnx", model=model)
    onnx.checker.check_model(path, full_check=True)
    session, tracker = onnxruntime.InferenceSession(path), ictus.Tracker(model=model)
    features = tracker.features(*music)

    def run(frames):
        state = {given.name: np.zeros(given.shape, np.float32) for given in session.get_inputs()[1:]}
        assert len(state) == 6 * members
        for start in range(0, len(features), frames):
            wanted = ["activations", *(f"next_{name}" for name in state)]
            outputs, *carried = session.run(wanted, {"features": features[None, start : start + frames], **state})
            state = dict(zip(state, carried, strict=True))
            yield from outputs[0]

    whole = np.array(list(run(len(features))))
    np.testing.assert_allclose(whole[:, :2], tracker.activations(*music), rtol=0, atol=1e-3)
    np.testing.assert_allclose(np.add.reduceat(whole, [3, 27, 51], axis=1), 1, atol=1e-4)
    for frames in (1, 7):
        np.testing.assert_allclose(list(run(frames)), whole, rtol=0, atol=1e-4)
