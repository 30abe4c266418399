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

train_heavily() {
    train "$@" --heavy-augment
}

render_varied_clips
# The offline ensemble teaches it recorded music, by labelling open recordings.
ICTUS=$ictus python3 "$here/model_labelled.py" builtin "$work/recorded"

# A short first stage on the plainer music, and then everything, twice. The last stage is averaged with its start, which
# does better on recorded music than either end.
train_heavily "$work/live-first.safetensors" "$work/varied/general" "$work/recorded" --preset live --epochs 5
train_heavily "$work/live-second.safetensors" "$work/varied" "$work/recorded" --init "$work/live-first.safetensors" \
    --tuned-share 1 --epochs 4 --learning-rate 0.005 --seed 1
train_heavily "$work/live.safetensors" "$work/varied" "$work/recorded" --init "$work/live-second.safetensors" \
    --tuned-share 0.5 --epochs 8 --learning-rate 0.005 --seed 2 --licence "MIT OR Apache-2.0" \
    --description "Rendered music, and model-labelled open recordings. See the model card."
