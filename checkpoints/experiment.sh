#!/bin/sh
# Trains one member for two epochs, and prints its row of docs/experiments.md. The first run also makes the clips.
#
#   checkpoints/experiment.sh DATA WORK NAME [TRAIN FLAGS...]
#
# To try a change in the code, make it and run this under a new NAME. WORK may be recipe.sh's.
# It needs ffmpeg, and Python with numpy and mido.
set -eu
data=${1:?the data folder}
work=${2:?a work folder}
model=$work/experiments/${3:?a name}.safetensors
shift 3
here=$(dirname "$0")
. "$here/sources.sh"

with_held_out render -o "$work/validation/rendered" --seed 9 --count 300
python3 "$here/open_recordings.py" "$work/validation"
with_kept render -o "$work/clips/first" --seed 1 --count 3000

mkdir -p "$work/experiments"
train "$model" "$work/clips/first" --member 1 --epochs 2 "$@"
ICTUS=$ictus python3 "$here/validate_open.py" "$work/validation" "$model"
