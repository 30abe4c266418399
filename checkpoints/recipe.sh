#!/bin/sh
# Rebuilds the built-in model as WORK/ictus.safetensors. Stop it at any time; run it again to go on.
#
#   checkpoints/recipe.sh DATA WORK [paper]
#
# With `paper`, it trains the paper preset on the first quarter of the clips instead, as WORK/paper.safetensors.
# WORK needs 35 GB. sources.sh says what DATA holds, and where each part comes from.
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

render_first_clips
if [ "${3:-}" = paper ]; then
    exec "$ictus" train "$work/clips/first" -o "$work/paper.safetensors" --preset paper --epochs 1 --resume
fi

with_held_out with_kept "$ictus" synth -o "$work/clips/second" --seed 2 --count 9000 --timing "$data/labels"
for member in 1 2; do
    [ -e "$work/member-$member.safetensors" ] ||
        "$ictus" train "$work/clips" -o "$work/member-$member.safetensors" --member $member --epochs 10 \
            --cache "$work/cache" --resume
done
"$ictus" merge "$work"/member-?.safetensors -o "$work/network.safetensors"

with_lattice_sets --timing with_held_out with_kept "$ictus" synth -o "$work/lattice-clips" --seed 3 --count 160
[ -e "$work/with-lattices.safetensors" ] ||
    with_lattice_sets --language-labels "$ictus" train "$work/lattice-clips" -o "$work/with-lattices.safetensors" \
        --lattice-only --init "$work/network.safetensors" --skip-bad

# The bar network hears every repertoire, and recordings that the first network labels.
render_varied_clips
ICTUS=$ictus python3 "$here/model_labelled.py" "$work/network.safetensors" "$work/recorded"
description="Rendered from openly licensed MIDI and generated music."
description="$description The bar network also heard model-labelled open recordings. See the model card."
"$ictus" train "$work/varied" "$work/recorded" -o "$work/ictus.safetensors" \
    --bars-only --init "$work/with-lattices.safetensors" --heavy-augment --epochs 16 --batch-size 32 \
    --learning-rate 0.005 --cache "$work/cache" --resume --licence "MIT OR Apache-2.0" --description "$description"
