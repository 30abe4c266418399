"""On a real cluster of two worker processes, one of which is killed in the middle of the work."""

import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import ictus
from ictus.cluster import track_collection, train_ensemble


@pytest.fixture
def client():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster) as client:
        yield client


def with_a_worker_killed(client, job, has_begun):
    processes = client.run(os.getpid)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job)
        while not running.done() and not has_begun():
            time.sleep(0.005)
        busy = next(worker for worker, tasks in client.processing().items() if tasks)
        os.kill(processes[busy], signal.SIGKILL)
        assert not running.done()
        return running.result()


def test_a_collection_is_tracked_once_each(client, cli, song, tmp_path):
    music, output = tmp_path / "music", tmp_path / "beats"
    (music / "deep").mkdir(parents=True)
    for name in [f"deep/{index}.wav" for index in range(150)] + ["same.wav", "same.flac"]:
        shutil.copy(song, music / name)
    (music / "bad.wav").touch()
    outcome = with_a_worker_killed(
        client, lambda: track_collection(client, music, output), lambda: any(output.rglob("*.beats"))
    )
    assert list(outcome.failed) == [music / "bad.wav"] and "empty" in outcome.failed[music / "bad.wav"]
    assert len(outcome.written) == 152 and sorted(outcome.written.values()) == sorted(output.rglob("*.beats"))
    assert {path.read_text() for path in outcome.written.values()} == {cli("track", song)}

    (output / "deep/7.beats").unlink()
    again = track_collection(client, music, output)
    assert (list(again.written), len(again.skipped)) == ([music / "deep/7.wav"], 151)


@pytest.mark.parametrize("shape", [{"members": 3}, {"members": 1, "folds": 2}])
def test_parts_trained_apart_make_the_same_model(client, clips, tmp_path, shape):
    options = {"epochs": 20, "hidden": 8, "threads": 1, **shape}
    expected = ictus.train(clips, tmp_path / "together", **options)

    def job():
        return train_ensemble(client, clips, tmp_path / "apart", **options)

    assert (
        with_a_worker_killed(client, job, lambda: any(tmp_path.glob("apart.parts/*/*.work/*.checkpoint")))
        == expected.scores
    )
    assert (tmp_path / "apart").read_bytes() == (tmp_path / "together").read_bytes()
    parts = {part: part.stat().st_mtime_ns for part in tmp_path.glob("apart.parts/*/*.safetensors")}
    assert job() == expected.scores
    assert parts and all(part.stat().st_mtime_ns == written for part, written in parts.items())
