#!/bin/sh
# Rebuilds the built-in model as WORK/ictus.safetensors. Stop it at any time; run it again to go on.
#
#   checkpoints/recipe.sh DATA WORK [paper [RECORDINGS...]]
#
# With `paper`, it runs paper.sh on two hours of rendered music instead, which gives WORK/paper.safetensors and its
# scores on each folder of RECORDINGS.
# WORK needs 45 GB. sources.sh says what DATA holds, and where each part comes from.
set -eu
data=${1:?the data folder}
work=${2:?a work folder}
here=$(dirname "$0")
. "$here/sources.sh"

# The lattice learns nothing from ballroom, hainsworth and smc, because it is scored on those.
with_lattice_sets() {
    flag=$1
    shift
    for set in beatles candombe filosax guitarset harmonix hjdb jaah simac tapcorrect; do
        set -- "$@" "$flag" "$data/labels/$set"
    done
    "$@"
}

# Many short clips are more varied than a few long ones, and an epoch takes no longer.
with_kept render -o "$work/short/general" --seed 1 --count 400 --seconds 12
render_idioms -o "$work/short/idioms" --seed 2 --count 200 --seconds 12
if [ "${3:-}" = paper ]; then
    shift 3
    ICTUS=$ictus exec "$here/paper.sh" "$work/short" "$work" "$@"
fi

# The first stage hears the general repertoire alone.
render_first_clips
with_held_out with_kept render -o "$work/clips/second" --seed 2 --count 9000
for member in 1 2; do
    train "$work/member-$member.safetensors" "$work/clips" --member $member --epochs 10
done
"$ictus" merge "$work"/member-?.safetensors -o "$work/network.safetensors"

with_lattice_sets --timing with_held_out with_kept "$ictus" synth -o "$work/lattice-clips" --seed 3 --count 160
with_lattice_sets --language-labels train "$work/first-stage.safetensors" "$work/lattice-clips" \
    --lattice-only --init "$work/network.safetensors" --skip-bad

# The second stage also hears the idioms, and recordings that the first stage labels.
ICTUS=$ictus python3 "$here/model_labelled.py" "$work/first-stage.safetensors" "$work/recorded"
render_idioms -o "$work/more/idioms" --seed 32 --count 3000
second_stage() {
    train "$@" "$work/more" "$work/recorded" --init "$work/first-stage.safetensors" --tuned-share 1
}
# One member stays near the first stage, which is the better on syncopated music.
with_held_out with_kept render -o "$work/more/general" --seed 31 --count 3000
second_stage "$work/tuned-0.safetensors" --member 0 --epochs 1 --learning-rate 0.003 --heavy-augment
with_held_out with_kept render -o "$work/more/general" --seed 31 --count 5000
render_varied_clips
second_stage "$work/tuned-1.safetensors" "$work/varied" --member 1 --epochs 8 --learning-rate 0.004
"$ictus" merge "$work"/tuned-?.safetensors -o "$work/second-stage.safetensors"

# The bar network's first member hears all those clips, and its second hears sketches.
bar_network() {
    train "$@" --bars-only --heavy-augment --epochs 12 --batch-size 32 --learning-rate 0.005
}
with_songs() {
    for set in freedoom freedoom-attic helland malandro pop909 simutrans openmsx; do
        set -- "$@" --songs "$data/midi/$set"
    done
    "$@" --songs "$work/mma/kept/mma" \
        --sheet-music "$data/midi/openscore-lieder" --sheet-music "$data/midi/openscore-quartets"
}
bar_network "$work/bars.safetensors" "$work/more" "$work/varied" "$work/recorded" --init "$work/second-stage.safetensors"
with_songs bar_network "$work/ictus.safetensors" "$work/short" --init "$work/bars.safetensors" --member 1 \
    --sketches 15000 --licence "MIT OR Apache-2.0" \
    --description "Rendered music, and model-labelled open recordings. See the model card."
