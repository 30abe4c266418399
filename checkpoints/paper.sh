#!/bin/sh
# Trains the model of Böck and Schedl 2011 as the paper says: five members, each on its own split, each until its
# validation loss has not fallen for 20 epochs. Stop it at any time; run it again to go on.
#
#   checkpoints/paper.sh CLIPS WORK [RECORDINGS...]
#
# CLIPS is a folder of labelled audio, which recipe.sh can render. The model is WORK/paper.safetensors. The
# script prints the epoch at which each member stopped, then the scores of the paper's three decoders on each folder of
# RECORDINGS.
set -eu
clips=${1:?a folder of labelled audio}
work=${2:?a work folder}
shift 2
ictus=${ICTUS:-$(dirname "$0")/../target/release/ictus}
model=$work/paper.safetensors

for member in 0 1 2 3 4; do
    [ -e "$work/paper-$member.safetensors" ] ||
        "$ictus" train "$clips" -o "$work/paper-$member.safetensors" --preset paper --member $member --patience 20 \
            --cache "$work/paper-cache" --resume
done
"$ictus" merge "$work"/paper-?.safetensors -o "$model"
"$ictus" info "$model" | grep 'validation loss'

for recordings in "$@"; do
    for decoder in acf acf-constant peaks; do
        beats=$work/paper-beats/$decoder/$(basename "$recordings")/
        "$ictus" track "$recordings" --model "$model" --decoder $decoder -o "$beats"
        echo "$recordings, --decoder $decoder"
        "$ictus" eval "$recordings" "$beats" | sed -n '1p;$p'
    done
done
