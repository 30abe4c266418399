#!/bin/sh
# Rebuilds the built-in model as WORK/ictus.safetensors. Stop it at any time; run it again to go on.
#
#   checkpoints/recipe.sh DATA WORK [paper]
#
# With `paper`, it trains the paper preset on the first half of the clips instead, as WORK/paper.safetensors.
# WORK needs 15 GB. DATA holds these, from GitHub unless noted:
#
#   midi/freedoom, midi/freedoom-attic   freedoom/freedoom, freedoom/attic
#   midi/simutrans                       simutrans/simutrans
#   midi/helland                         tannerhelland/free-music
#   midi/openmsx                         OpenTTD/OpenMSX
#   midi/malandro                        m-malandro/CC0-midis
#   midi/pop909                          music-x-lab/POP909-Dataset, each song with its NAME.beat_midi.txt
#   midi/groove                          Magenta's Groove MIDI Dataset, each file with its NAME.beats
#   labels                               CPJKU/beat_this_annotations: the twelve sets named below
set -eu
data=${1:?the data folder}
work=${2:?a work folder}
here=$(dirname "$0")
ictus=${ICTUS:-$here/../target/release/ictus}
[ -n "${ICTUS:-}" ] || cargo build --release --locked --manifest-path "$here/../Cargo.toml"

packages="mma fluid-soundfont-gm musescore-general-soundfont-lossless timgm6mb-soundfont csound-soundfont
    opl3-soundfont avldrums.lv2-soundfont"
dpkg -s $packages >/dev/null 2>&1 || $(command -v sudo) apt-get install -y $packages
if [ ! -e "$work/mma.done" ]; then
    python3 "$here/mma_songs.py" "$work/mma" 4
    touch "$work/mma.done"
fi

# The lattice learns nothing from ballroom, hainsworth and smc, because it is scored on those.
lattice_sets="beatles candombe filosax guitarset harmonix hjdb jaah simac tapcorrect"

# Each of these runs a command with more flags added.
with_sources() {
    for set in freedoom freedoom-attic simutrans helland openmsx malandro pop909 groove; do
        set -- "$@" --midi "$data/midi/$set"
    done
    for font in FluidR3_GM MuseScore_General_Full TimGM6mb sf_GMbank OPL-3_FM_128M Black_Pearl_4_LV2 Red_Zeppelin_4_LV2; do
        set -- "$@" --soundfont "/usr/share/sounds/sf2/$font.sf2"
    done
    "$@" --midi "$work/mma"
}
with_lattice_sets() {
    flag=$1
    shift
    for set in $lattice_sets; do
        set -- "$@" "$flag" "$data/labels/$set"
    done
    "$@"
}

if [ "${3:-}" = paper ]; then
    with_sources "$ictus" synth -o "$work/paper-clips" --seed 1 --count 3000 --timing "$data/labels"
    exec "$ictus" train "$work/paper-clips" -o "$work/paper.safetensors" --preset paper --epochs 1 --resume
fi

with_sources "$ictus" synth -o "$work/clips" --seed 1 --count 6000 --timing "$data/labels"
for member in 0 2; do
    [ -e "$work/member-$member.safetensors" ] ||
        "$ictus" train "$work/clips" -o "$work/member-$member.safetensors" --member $member --epochs 6 \
            --cache "$work/cache" --resume
done
"$ictus" merge "$work"/member-?.safetensors -o "$work/network.safetensors"

with_lattice_sets --timing with_sources "$ictus" synth -o "$work/lattice-clips" --seed 2 --count 160
with_lattice_sets --language-labels "$ictus" train "$work/lattice-clips" -o "$work/ictus.safetensors" \
    --lattice-only --init "$work/network.safetensors" --skip-bad --licence "MIT OR Apache-2.0" \
    --description "Rendered from openly licensed MIDI and generated music; see the model card."
