#!/bin/sh
# Trains one of the recipe's two members, as WORK/second-MEMBER.safetensors. recipe.sh makes the clips, and then
# runs this for both at once, because two runs on half of the cores each end sooner than one after the other.
#
#   checkpoints/member.sh DATA WORK 1|2
#
# Neither member is number 0, which would adapt the lattices to the habits of rendered music.
set -eu
data=${1:?the data folder}
work=${2:?a work folder}
member=${3:?1 or 2}
here=$(dirname "$0")
. "$here/sources.sh"

train_on_half() {
    train "$@" --threads $((($(nproc) + 1) / 2))
}
on_all_clips() {
    "$@" "$work/varied" "$work/more" "$work/recorded"
}
with_songs() {
    for set in freedoom freedoom-attic helland malandro pop909 simutrans openmsx; do
        set -- "$@" --songs "$data/midi/$set"
    done
    "$@" --songs "$work/mma/kept/mma" \
        --sheet-music "$data/midi/openscore-lieder" --sheet-music "$data/midi/openscore-quartets"
}
bar_network() {
    train_on_half "$@" --bars-only --heavy-augment --epochs 12 --batch-size 32 --learning-rate 0.005
}
# This stage teaches a member to give one answer wherever the frames fall.
second_stage() {
    on_all_clips train_on_half "$work/second-$member.safetensors" "$@" --member "$member" --tuned-share 1 --seed 1 \
        --epochs 5 --learning-rate 0.005 --consistency 0.8 --stagger
}

first=$work/first-$member.safetensors
on_all_clips train_on_half "$first" --member "$member" --epochs 4
if [ "$member" = 1 ]; then
    # A merged model has the bar network of its first member. That network's own members hear clips and sketches.
    on_all_clips bar_network "$work/bars-0.safetensors" --init "$first"
    with_songs bar_network "$work/bars.safetensors" "$work/short" --init "$work/bars-0.safetensors" --member 1 \
        --sketches 5000
    second_stage --init "$work/bars.safetensors" --heavy-augment
else
    second_stage --init "$first"
fi
