"""Speech and other sounds without a beat, for `ictus synth --repertoire pauses --non-music`.

One folder holds random words in many of eSpeak NG's languages and voices. The others hold recordings from Debian's
packages, each beside its package's copyright file.
"""

import random
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import debian

WORD_LIST = Path("/usr/share/dict/american-english")
SHORT_WORDS = [
    "the", "a", "of", "and", "to", "in", "is", "it", "you", "that", "we", "was", "for", "on", "are", "with", "as",
    "I", "they", "be", "at", "this", "have", "from", "or",
]  # fmt: skip
LANGUAGES = [
    "en-us", "en-gb", "en-gb-scotland", "de", "fr", "es", "it", "pt", "nl", "sv", "pl", "cs", "fi", "hu", "tr", "ro",
    "id", "sw", "cy", "da",
]  # fmt: skip
VOICES = [
    "m1", "m2", "m3", "m4", "m5", "m6", "m7", "f1", "f2", "f3", "f4", "f5", "klatt", "klatt2", "klatt3", "croak",
    "whisper",
]  # fmt: skip
UTTERANCES = 100
SECONDS_AN_UTTERANCE = 15
SENTENCES_A_RECORDING = 8
RECORDINGS_A_PACKAGE = 15


@dataclass(frozen=True)
class Source:
    """The files of a Debian package that hold no music."""

    folder: str
    package: str
    patterns: tuple[str, ...]
    # Single sentences are joined into longer talk.
    is_speech: bool


PROMPTS = ("vm-*.wav", "demo-*.wav", "dir-*.wav", "priv*.wav", "queue-*.wav")
TOWN = ("Farm2.wav", "DirtTrack2.wav", "Fire3.wav", "MarketFull1.wav", "School1.wav", "SportsCroud?.wav")
EFFECTS = ("PartyNoise.wav", "Laugh-male2.wav", "Crickets.wav", "*Passing.wav", "DoorCreak.wav", "Bubbles.wav")
SOURCES = [
    # Telephone prompts by Allison Smith and June Wallack (CC BY-SA 3.0), and Carlo Flora and Maxim Topal (CC BY 3.0).
    Source("english", "asterisk-core-sounds-en-wav", PROMPTS, is_speech=True),
    Source("french", "asterisk-core-sounds-fr-wav", PROMPTS, is_speech=True),
    Source("italian", "asterisk-core-sounds-it-wav", PROMPTS, is_speech=True),
    Source("russian", "asterisk-core-sounds-ru-wav", PROMPTS, is_speech=True),
    # By LinCity-NG's contributors (GPL-2 or later, or CC BY-SA 2.0).
    Source("town", "lincity-ng-data", TOWN, is_speech=False),
    # By the Massachusetts Institute of Technology (CC BY-SA 3.0).
    Source("effects", "scratch", EFFECTS, is_speech=False),
]


def speak(folder: Path) -> None:
    """Writes sentences of random words, each file in its own language, voice, pitch and pace."""
    words = [word for word in WORD_LIST.read_text().split() if word.isalpha() and word.islower()]
    for index in range(UTTERANCES):
        draw = random.Random(index)
        words_a_minute = draw.randint(120, 240)
        text = []
        for _ in range(words_a_minute * SECONDS_AN_UTTERANCE // 75):
            word = draw.choice(SHORT_WORDS if draw.random() < 0.5 else words)
            text.append(word + (draw.choice(",,,..?!") if draw.random() < 0.14 else ""))
        voice = f"{draw.choice(LANGUAGES)}+{draw.choice(VOICES)}"
        settings = ["-v", voice, "-s", str(words_a_minute), "-p", str(draw.randint(20, 80))]
        subprocess.run(["espeak-ng", *settings, "-w", str(folder / f"{index:03}.wav"), " ".join(text)], check=True)


def join(sentences: list[Path], output: Path) -> None:
    """Writes the files one after another."""
    inputs = [argument for path in sentences for argument in ("-i", str(path))]
    joining = ["-filter_complex", f"concat=n={len(sentences)}:v=0:a=1", "-t", "30", "-ac", "1", "-ar", "22050"]
    subprocess.run(["ffmpeg", "-nostdin", "-v", "error", *inputs, *joining, str(output)], check=True)


def copy_sounds(source: Source, folder: Path) -> None:
    """Copies the sounds of one package."""
    with tempfile.TemporaryDirectory() as scratch:
        unpacked = Path(scratch)
        debian.unpack(source.package, unpacked)
        shutil.copy(unpacked / "usr/share/doc" / source.package / "copyright", folder)
        paths = sorted({path for pattern in source.patterns for path in unpacked.rglob(pattern)})
        if not paths:
            raise SystemExit(f"{source.package} has none of {', '.join(source.patterns)}")
        if source.is_speech:
            draw = random.Random(source.package)
            for index in range(RECORDINGS_A_PACKAGE):
                join(draw.sample(paths, SENTENCES_A_RECORDING), folder / f"{index:03}.wav")
        else:
            for path in paths:
                shutil.copy(path, folder)


def gather(folder: Path) -> None:
    """Makes each folder that is missing."""
    debian.make(folder / "espeak", speak)
    for source in SOURCES:
        debian.make(folder / source.folder, partial(copy_sounds, source))
