# What the built-in model is made from. Its scripts read this file, with `data`, `work` and `here` set.
#
# DATA holds these, from GitHub unless noted:
#
#   midi/freedoom, midi/freedoom-attic   freedoom/freedoom, freedoom/attic
#   midi/simutrans                       simutrans/simutrans
#   midi/helland                         tannerhelland/free-music
#   midi/openmsx                         OpenTTD/OpenMSX
#   midi/malandro                        m-malandro/CC0-midis
#   midi/pop909                          music-x-lab/POP909-Dataset, each song with its NAME.beat_midi.txt
#   midi/groove                          Magenta's Groove MIDI Dataset, each file with its NAME.beats
#   midi/openscore-lieder, -quartets     OpenScore/Lieder, OpenScore/StringQuartets, converted from MusicXML
#   labels                               CPJKU/beat_this_annotations: twelve sets, which the model card names
#
# The rest comes from Debian's packages.

ictus=${ICTUS:-$here/../target/release/ictus}
[ -n "${ICTUS:-}" ] || cargo build --release --locked --manifest-path "$here/../Cargo.toml"

packages="mma fluid-soundfont-gm musescore-general-soundfont-lossless timgm6mb-soundfont csound-soundfont
    opl3-soundfont avldrums.lv2-soundfont hydrogen-drumkits hydrogen-data sonic-pi-samples
    espeak-ng wamerican ffmpeg"
dpkg -s $packages >/dev/null 2>&1 || $(command -v sudo) apt-get install -y --no-install-recommends $packages
if [ ! -e "$work/mma.done" ]; then
    python3 "$here/mma_songs.py" "$work/mma" 4
    touch "$work/mma.done"
fi
fonts=/usr/share/sounds/sf2

# Each of these runs a command with more flags added.
with_kept() {
    for set in freedoom freedoom-attic helland malandro pop909 groove; do
        set -- "$@" --midi "$data/midi/$set"
    done
    for font in FluidR3_GM MuseScore_General_Full TimGM6mb OPL-3_FM_128M Black_Pearl_4_LV2; do
        set -- "$@" --soundfont "$fonts/$font.sf2"
    done
    "$@" --midi "$work/mma/kept/mma" --samples /usr/share/hydrogen/data/drumkits --samples /usr/share/sonic-pi/samples
}
# The songs, styles and sound fonts that experiments are judged on, and so never trained on.
with_held_out() {
    "$@" --midi "$data/midi/simutrans" --midi "$data/midi/openmsx" --midi "$work/mma/held-out/mma" \
        --soundfont "$fonts/sf_GMbank.sf2" --soundfont "$fonts/Red_Zeppelin_4_LV2.sf2"
}

# Trains the model that is named first, unless it exists.
train() {
    model=$1
    shift
    [ -e "$model" ] || "$ictus" train -o "$model" --cache "$work/cache" --resume "$@"
}

render() {
    "$ictus" synth --timing "$data/labels" "$@"
}
with_band() {
    for font in FluidR3_GM MuseScore_General_Full TimGM6mb Black_Pearl_4_LV2; do
        set -- "$@" --soundfont "$fonts/$font.sf2"
    done
    "$@" --samples /usr/share/hydrogen/data/drumkits
}
render_idioms() {
    with_band render --repertoire idioms --midi "$data/midi/openscore-lieder" --midi "$data/midi/openscore-quartets" "$@"
}

# Every repertoire, for the offline model and the live one.
render_varied_clips() {
    varied=$work/varied
    with_held_out with_kept render -o "$varied/general" --seed 21 --count 1200
    render_idioms -o "$varied/idioms" --seed 11 --count 1000
    with_band render -o "$varied/meters" --repertoire meters --seed 22 --count 400
    with_band render -o "$varied/breaks" --repertoire breaks --seed 23 --count 600 --samples /usr/share/sonic-pi/samples
    python3 "$here/non_music.py" "$work/non-music"
    with_kept render -o "$varied/pauses" --repertoire pauses --seed 24 --count 450 --non-music "$work/non-music"
}
