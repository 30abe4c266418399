"""What DJs and editors get, read back by other programs' readers."""

import re
import subprocess
from fractions import Fraction
from xml.etree import ElementTree

import mutagen
import numpy as np
import opentimelineio as otio
import pytest
from pyrekordbox.rbxml import RekordboxXml

import ictus


def ffmpeg(*words):
    return subprocess.check_output(["ffmpeg", "-v", "error", *map(str, words)])


def tagged(examples, path):
    ffmpeg("-i", examples / "clip.ogg", "-metadata", "artist=Åsa & <B>", "-metadata", "title=One", path)
    return path


@pytest.mark.parametrize("extension", ["mp3", "flac", "m4a", "ogg", "wav", "aiff"])
def test_the_bpm_tag_is_written_and_all_else_stays(cli, examples, tmp_path, extension):
    song = tagged(examples, tmp_path / f"song.{extension}")

    def tags():
        return {key.lower(): str(value) for key, value in (mutagen.File(song).tags or {}).items()}

    before, sound = tags(), ffmpeg("-i", song, "-f", "s16le", "-")
    cli("track", song, "--write-tags")
    added = [value for key, value in tags().items() if key in ("tbpm", "bpm", "tmpo")]
    assert abs(float(added[0].strip("[]'")) - ictus.track(song).bpm) <= 0.5
    assert before.items() <= tags().items() and ffmpeg("-i", song, "-f", "s16le", "-") == sound


def test_pyrekordbox_reads_the_tags_and_the_grid(cli, examples, tmp_path):
    song = tagged(examples, tmp_path / "song.flac")
    cli("track", song, "--grid", "-o", tmp_path / "all.xml")
    (track,) = RekordboxXml(tmp_path / "all.xml").get_tracks()
    assert (track["Artist"], track["Name"]) == ("Åsa & <B>", "One")
    assert track.tempos[0]["Bpm"] == pytest.approx(ictus.track(song, grid=True).grids[0].bpm, abs=0.006)


@pytest.mark.parametrize(("name", "rate"), [("25", 25), ("23.976", 24000 / 1001), ("29.97", 30000 / 1001)])
def test_opentimelineio_finds_each_bar(cli, examples, tmp_path, name, rate):
    # Beyond ten minutes, so that drop-frame counting has done all that it does.
    downbeats = 1.234 + 2.02 * np.arange(330)
    beats = "".join(f"{1.234 + 0.505 * beat:.3f}\t{beat % 4 + 1}\n" for beat in range(4 * 330))
    (tmp_path / "song.beats").write_text(beats)
    for extension in ("otio", "fcpxml", "edl"):
        cli("convert", tmp_path / "song.beats", "-o", tmp_path / f"song.{extension}", "--video-rate", name)

    timeline = otio.adapters.read_from_file(str(tmp_path / "song.otio"))
    markers = [marker for item in [timeline.tracks, *timeline.find_children()] for marker in item.markers]
    found = [marker.marked_range.start_time.to_seconds() for marker in markers]
    np.testing.assert_allclose(found, downbeats, atol=0.51 / rate)

    markers = ElementTree.parse(tmp_path / "song.fcpxml").iter("marker")
    found = [float(Fraction(marker.get("start").removesuffix("s"))) for marker in markers]
    np.testing.assert_allclose(found, downbeats, atol=0.51 / rate)

    codes = re.findall(r"^\d+ .* (\d\d:\S+) \S+ *$", (tmp_path / "song.edl").read_text(), re.M)
    first_hour = "01:00:00;00" if name == "29.97" else "01:00:00:00"
    frames = [otio.opentime.from_timecode(code, rate).value for code in [first_hour, *codes]]
    np.testing.assert_allclose((np.array(frames[1:]) - frames[0]) / rate, downbeats, atol=0.51 / rate)
