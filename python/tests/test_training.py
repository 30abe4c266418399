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
