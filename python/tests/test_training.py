import signal
import warnings

import mir_eval
import numpy as np
import pytest

import ictus

NAMES = {
    "f_measure": "F-measure",
    "cemgil": "Cemgil",
    "goto": "Goto",
    "p_score": "P-score",
    "cmlc": "Correct Metric Level Continuous",
    "cmlt": "Correct Metric Level Total",
    "amlc": "Any Metric Level Continuous",
    "amlt": "Any Metric Level Total",
    "information_gain": "Information gain",
}


def test_scores_equal_mir_evals():
    random = np.random.default_rng(0)
    for _ in range(1500):
        truth = np.round(
            3 + np.cumsum(random.normal(random.uniform(0.3, 1), 0.02, random.choice([0, 3, 5, 8, 30, 60]))), 3
        )
        places = np.arange(random.choice([0, 0, 0.5]), len(truth), random.choice([1, 1, 1, 0.5, 2, 1.5]))
        found = np.interp(places, np.arange(len(truth)), truth) if len(truth) else np.arange(4.0, 9.0)
        found = found + random.normal(0, random.choice([0, 0.01, 0.05, 0.2]), len(found))
        found = np.unique(np.round(found[random.random(len(found)) > random.choice([0, 0.1])], random.choice([2, 3])))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            expected = mir_eval.beat.evaluate(truth, found)
        scores = ictus.evaluate(truth, found)
        assert {name: scores[name] for name in NAMES} == pytest.approx(
            {name: expected[key] for name, key in NAMES.items()}, abs=1e-6
        )


def test_ctrl_c_stops_training_and_resuming_gives_the_command_lines_model(cli, clips, tmp_path):
    # A shell starts a background job with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    options = {"members": 1, "epochs": 30, "hidden": 8}
    with pytest.raises(KeyboardInterrupt):
        ictus.train(clips, tmp_path / "m", progress=lambda _: signal.raise_signal(signal.SIGINT), **options)
    assert not (tmp_path / "m").exists()
    report = ictus.train(clips, tmp_path / "m", resume=True, **options)
    cli("train", clips, "-o", tmp_path / "expected", *(f"--{name}={value}" for name, value in options.items()))
    assert (tmp_path / "m").read_bytes() == (tmp_path / "expected").read_bytes()
    assert report.training_losses[0][-1] < report.training_losses[0][0]


def test_label_warnings_become_runtime_warnings(tmp_path):
    labels = tmp_path / "early.beats"
    labels.write_text("".join(f"{beat / 2 - 0.01}\n" for beat in range(40)))
    with pytest.warns(RuntimeWarning, match="early.beats:1: time -0.01 is negative"):
        assert ictus.evaluate(labels, np.arange(40) / 2)["f_measure"] > 0.98
    with pytest.warns(RuntimeWarning, match="early.beats:1: time -0.01 is negative"):
        ictus.train([], tmp_path / "m", lattice_only=True, language_labels=[labels])


def test_no_function_writes_over_an_input(clips, song, tmp_path):
    model = tmp_path / "model"
    ictus.export(model, "safetensors")
    calls = [
        (model, lambda output: ictus.export(output, model=model)),
        (model, lambda output: ictus.merge([model], output)),
        (model, lambda output: ictus.train(clips, output, init=model)),
        (song, lambda output: ictus.train(clips, output)),
        (song.with_suffix(".beats"), lambda output: ictus.train(clips, output)),
    ]
    for index, (protected, call) in enumerate(calls):
        before = protected.read_bytes()
        link = tmp_path / f"link-{index}"
        link.symlink_to(protected)
        for output in (protected, link, tmp_path / "new" / ".." / link.name):
            with pytest.raises(ValueError, match="is an input"):
                call(output)
        assert protected.read_bytes() == before
