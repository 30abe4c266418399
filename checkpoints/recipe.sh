#!/bin/sh
# Trains a model like the built-in one, as WORK/ictus.safetensors. Stop it at any time; run it again to go on.
#
#   checkpoints/recipe.sh DATA WORK [paper [RECORDINGS...]]
#
# With `paper`, it runs paper.sh on two hours of rendered music instead, which gives WORK/paper.safetensors and its
# scores on each folder of RECORDINGS.
# WORK needs 30 GB. sources.sh says what DATA holds, and where each part comes from.
set -eu
data=${1:?the data folder}
work=${2:?a work folder}
here=$(dirname "$0")
. "$here/sources.sh"

# Many short clips are more varied than a few long ones, and an epoch takes no longer.
with_kept render -o "$work/short/general" --seed 1 --count 400 --seconds 12
render_idioms -o "$work/short/idioms" --seed 2 --count 200 --seconds 12
if [ "${3:-}" = paper ]; then
    shift 3
    ICTUS=$ictus exec "$here/paper.sh" "$work/short" "$work" "$@"
fi

# The music: every repertoire, and recordings that an earlier model labels.
render_varied_clips
with_held_out with_kept render -o "$work/more/general" --seed 31 --count 3000
render_idioms -o "$work/more/idioms" --seed 32 --count 1700
ICTUS=$ictus python3 "$here/model_labelled.py" "$here/unstandardized.safetensors" "$work/recorded"

echo 1 2 | ICTUS=$ictus xargs -n 1 -P 2 "$here/member.sh" "$data" "$work"
"$ictus" merge "$work"/second-?.safetensors -o "$work/second-stage.safetensors"

# The lattices learn nothing from ballroom, hainsworth and smc, because they are scored on those.
with_lattice_sets() {
    flag=$1
    shift
    for set in beatles candombe filosax guitarset harmonix hjdb jaah simac tapcorrect; do
        set -- "$@" "$flag" "$data/labels/$set"
    done
    "$@"
}
with_lattice_sets --timing with_held_out with_kept "$ictus" synth -o "$work/lattice-clips" --seed 3 --count 160
with_lattice_sets --language-labels train "$work/ictus.safetensors" "$work/lattice-clips" \
    --lattice-only --init "$work/second-stage.safetensors" --skip-bad --licence "MIT OR Apache-2.0" \
    --description "Rendered music, and model-labelled open recordings. See the model card."
