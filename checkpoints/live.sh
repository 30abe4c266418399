#!/bin/sh
# Rebuilds the built-in live model as WORK/live.safetensors. Stop it at any time; run it again to go on.
#
#   checkpoints/live.sh DATA WORK
#
# sources.sh says what DATA holds, and where each part comes from.
set -eu
data=${1:?the data folder}
work=${2:?a work folder}
here=$(dirname "$0")
. "$here/sources.sh"
clips=$work/live-clips

render() {
    "$ictus" synth --timing "$data/labels" "$@"
}
with_band() {
    for font in FluidR3_GM MuseScore_General_Full TimGM6mb Black_Pearl_4_LV2; do
        set -- "$@" --soundfont "$fonts/$font.sf2"
    done
    "$@" --samples /usr/share/hydrogen/data/drumkits
}
train() {
    model=$1
    shift
    [ -e "$model" ] || "$ictus" train -o "$model" --heavy-augment --cache "$work/cache" --resume "$@"
}

with_held_out with_kept render -o "$clips/general" --seed 21 --count 1200
with_band render -o "$clips/idioms" --repertoire idioms --seed 11 --count 1000 \
    --midi "$data/midi/openscore-lieder" --midi "$data/midi/openscore-quartets"
with_band render -o "$clips/meters" --repertoire meters --seed 22 --count 400
with_band render -o "$clips/breaks" --repertoire breaks --seed 23 --count 600 --samples /usr/share/sonic-pi/samples
if [ ! -e "$work/non-music.done" ]; then
    python3 "$here/non_music.py" "$work/non-music"
    touch "$work/non-music.done"
fi
with_kept render -o "$clips/pauses" --repertoire pauses --seed 24 --count 450 --non-music "$work/non-music"

# The offline ensemble teaches it recorded music, by labelling open recordings.
ICTUS=$ictus python3 "$here/model_labelled.py" builtin "$clips/recorded"

# A short first stage on the plainer music, and then everything.
train "$work/live-first.safetensors" "$clips/general" "$clips/recorded" --preset live --epochs 5
train "$work/live.safetensors" "$clips" --init "$work/live-first.safetensors" --tuned-share 1 --epochs 4 \
    --learning-rate 0.005 --seed 1 --licence "MIT OR Apache-2.0" \
    --description "Rendered music, and model-labelled open recordings. See the model card."
