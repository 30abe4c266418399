"""Gathers what the recipes train on. Stop it at any time; run it again to go on.

    python3 checkpoints/gather DATA WORK

WORK needs 25 GB, and gets a copy of each recipe. The model card says where each source comes from. DATA holds these:

    midi/lakh                            the Lakh MIDI Dataset's clean subset, as .tar.xz archives
    midi/freedoom, midi/freedoom-attic   freedoom/freedoom, freedoom/attic
    midi/simutrans                       simutrans/simutrans
    midi/helland                         tannerhelland/free-music
    midi/openmsx                         OpenTTD/OpenMSX
    midi/malandro                        m-malandro/CC0-midis
    midi/pop909                          music-x-lab/POP909-Dataset, each song with its NAME.beat_midi.txt
    midi/groove                          Magenta's Groove MIDI Dataset, each file with its NAME.beats
    midi/openscore-lieder, -quartets     OpenScore/Lieder, OpenScore/StringQuartets, converted from MusicXML
    labels                               CPJKU/beat_this_annotations

The rest comes from Debian's packages, and from this repository's history.
"""

import os
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import debian
import mma_songs
import non_music
import recordings

CHECKPOINTS = Path(__file__).resolve().parents[1]
ICTUS = os.environ.get("ICTUS", str(CHECKPOINTS.parent / "target/release/ictus"))
PACKAGES = [
    "mma", "fluid-soundfont-gm", "musescore-general-soundfont-lossless", "timgm6mb-soundfont", "csound-soundfont",
    "opl3-soundfont", "avldrums.lv2-soundfont", "hydrogen-drumkits", "hydrogen-data", "sonic-pi-samples", "espeak-ng",
    "wamerican", "ffmpeg",
]  # fmt: skip
# The release whose models the recipes start from, and whose offline model is their teacher.
RELEASE = "66b87bb"
SONG_SETS = ["freedoom", "freedoom-attic", "helland", "malandro", "pop909", "groove", "simutrans", "openmsx"]
BAND_FONTS = ["FluidR3_GM", "MuseScore_General_Full", "TimGM6mb", "Black_Pearl_4_LV2", "Red_Zeppelin_4_LV2"]
OTHER_FONTS = ["OPL-3_FM_128M", "sf_GMbank"]
DRUM_KITS = "/usr/share/hydrogen/data/drumkits"
OTHER_SAMPLES = "/usr/share/sonic-pi/samples"


def repeated(flag: str, values: Iterable[str | Path]) -> list[str]:
    """Returns a flag once for each value."""
    return [word for value in values for word in (flag, str(value))]


def fonts(names: list[str]) -> list[str]:
    """Returns the flags for some of Debian's sound fonts."""
    return repeated("--soundfont", (f"/usr/share/sounds/sf2/{name}.sf2" for name in names))


def unpack_lakh(data: Path, folder: Path) -> None:
    """Unpacks the songs."""
    for archive in sorted(data.glob("midi/lakh/*.tar.xz")):
        with tarfile.open(archive) as songs:
            songs.extractall(folder, filter="data")


def copy_release(folder: Path) -> None:
    """Copies the release's models out of the repository's history."""
    for name in ("ictus.safetensors", "live.safetensors"):
        command = ["git", "show", f"{RELEASE}:checkpoints/{name}"]
        (folder / name).write_bytes(subprocess.check_output(command, cwd=CHECKPOINTS))


def render(data: Path, work: Path) -> None:
    """Renders every repertoire. Most clips hold just one sequence, since many are more varied than few."""
    band = [*fonts(BAND_FONTS), "--samples", DRUM_KITS]
    studio = [*band, *fonts(OTHER_FONTS), "--samples", OTHER_SAMPLES]
    songs = repeated("--midi", [work / "lakh", work / "mma", *(data / "midi" / name for name in SONG_SETS)])
    sheet_music = repeated("--midi", [data / "midi/openscore-lieder", data / "midi/openscore-quartets"])

    def synth(name: str, seed: int, count: int, seconds: int, repertoire: str, sources: list[str]) -> None:
        flags = f"--seed {seed} --count {count} --seconds {seconds} --repertoire {repertoire} --skip-existing".split()
        output = ["-o", str(work / name), "--timing", str(data / "labels")]
        subprocess.run([ICTUS, "synth", *output, *flags, *sources], check=True)

    dance = [*band, "--samples", OTHER_SAMPLES]
    scenes = [*studio, *songs, "--non-music", str(work / "non-music")]
    synth("rendered/general", 41, 4500, 18, "general", studio + songs)
    synth("rendered/idioms", 42, 2300, 18, "idioms", band + sheet_music)
    # The refiner needs three times as many lessons as the live model.
    for folder, times in (("rendered", 1), ("lessons", 3)):
        synth(f"{folder}/meters", 43, 600 * times, 18, "meters", band)
        synth(f"{folder}/short", 44, 300 * times, 6, "meters", band)
        synth(f"{folder}/breaks", 45, 700 * times, 24, "breaks", dance)
        synth(f"{folder}/pauses", 46, 800 * times, 24, "pauses", scenes)
    # Music that is easily taken for talk or noise.
    synth("rehearsed/chants", 47, 900, 18, "chants", ["--non-music", str(work / "non-music")])
    synth("rehearsed/oscillators/idioms", 48, 700, 18, "idioms", [])
    synth("rehearsed/oscillators/general", 49, 400, 18, "general", [])


def main() -> None:
    """Makes whatever is missing."""
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    data, work = (Path(name).resolve() for name in sys.argv[1:])
    if subprocess.run(["dpkg", "-s", *PACKAGES], capture_output=True, check=False).returncode != 0:
        sys.exit(f"Install these packages first: {' '.join(PACKAGES)}")
    debian.make(work / "release", copy_release)
    debian.make(work / "lakh", partial(unpack_lakh, data))
    debian.make(work / "mma", mma_songs.write)
    non_music.gather(work / "non-music")
    recordings.gather(work / "recordings")
    render(data, work)
    for recipe in CHECKPOINTS.glob("*.toml"):
        shutil.copy(recipe, work)


if __name__ == "__main__":
    main()
