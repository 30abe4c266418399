//! Cutting and joining finished recordings, with their labels.

use super::effects;
use super::scenes::{Recordings, Scene};
use super::signal::{decay, mix_into, samples, set_level, set_peak};
use crate::RATE;
use ictus_data::{Labels, Random};
use std::ops::Range;

/// How much longer than it will be heard a recording must be, so that it can be cut at a beat.
pub const SPARE_SECONDS: f64 = 2.0;
/// A cut at a beat comes this long before it, so that the attack stays whole on its own side.
const CUT_LEAD_SECONDS: f64 = 0.01;
const PAUSE_SECONDS: Range<f32> = 5.0..20.0;
/// The pauses of a clip are shortened until they take no more than this share of it.
const MOST_PAUSED: f64 = 0.67;

fn index_at(seconds: f64) -> usize {
    samples(seconds as f32)
}

/// Moves each label by `shift`, which is given its time, and keeps those that then lie `within` the range.
fn move_labels(labels: &Labels, shift: impl Fn(f64) -> f64, within: Range<f64>) -> Labels {
    let moved = |beat: usize| labels.times[beat] + shift(labels.times[beat]);
    let kept: Vec<usize> = (0..labels.times.len()).filter(|&beat| within.contains(&moved(beat))).collect();
    Labels {
        times: kept.iter().map(|&beat| moved(beat)).collect(),
        positions: labels.positions.as_ref().map(|positions| kept.iter().map(|&beat| positions[beat]).collect()),
    }
}

/// The times of the downbeats, or of all beats where the bars are not known.
fn bar_lines(labels: &Labels) -> impl Iterator<Item = f64> {
    labels.downbeats().unwrap_or_else(|| labels.times.clone()).into_iter()
}

/// Repeats or drops part of the beat before a bar line, and cuts the result to `seconds`. The recording is
/// [`SPARE_SECONDS`] longer than that, and has a beat every `period` seconds.
pub fn edit(
    mut sound: Vec<f32>,
    labels: &Labels,
    period: f32,
    seconds: f64,
    random: &mut Random,
) -> (Vec<f32>, Labels) {
    let earliest = (seconds * f64::from(random.uniform(0.25..0.65))).max(f64::from(period));
    let line = bar_lines(labels).find(|time| (earliest..seconds).contains(time)).unwrap_or(f64::MAX);
    let beats: f32 = random.pick(&[0.5, 0.5, 0.5, 0.25, 0.75, 0.33, -0.5, -0.5, -0.25, -0.33]);
    let length = samples(beats.abs() * period);
    if line < seconds {
        let cut = index_at(line - CUT_LEAD_SECONDS);
        let tail = sound.split_off(cut);
        if beats < 0.0 {
            sound.truncate(cut - length);
        } else if random.chance(0.3) {
            sound.resize(cut + length, 0.0);
        } else {
            sound.extend_from_within(cut - length..);
        }
        sound.extend(tail);
    }
    sound.truncate(index_at(seconds));
    let shift = f64::from(beats.signum()) * length as f64 / f64::from(RATE);
    (sound, move_labels(labels, |time| if time >= line { shift } else { 0.0 }, 0.0..seconds))
}

/// Where a clip has sounds without a beat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Before,
    After,
    Around,
    /// Mixed with the music, which keeps its labels.
    Over,
    /// There is no music.
    Alone,
}

/// The plan of a clip that has sounds without a beat.
pub struct Pauses {
    layout: Layout,
    scene: Scene,
    seconds: f64,
    /// The seconds of the clip that have music.
    music: Range<f64>,
}

impl Pauses {
    pub fn draw(seconds: f64, recordings: &Recordings, random: &mut Random) -> Self {
        let layouts = [Layout::Before, Layout::After, Layout::Around, Layout::Over, Layout::Alone];
        let layout = layouts[random.weighted(&[0.2, 0.24, 0.2, 0.17, 0.19])];
        let mut scene = Scene::draw(recordings, random);
        while layout == Layout::Over && !scene.has_people() {
            scene = Scene::draw(recordings, random);
        }
        let [before, after] = [Layout::Before, Layout::After].map(|side| {
            if layout == side || layout == Layout::Around { f64::from(random.uniform(PAUSE_SECONDS)) } else { 0.0 }
        });
        let shrink = (MOST_PAUSED * seconds / (before + after)).min(1.0);
        let music = if layout == Layout::Alone { 0.0..0.0 } else { before * shrink..seconds - after * shrink };
        Self { layout, scene, seconds, music }
    }

    /// The layout and the first scene, such as `after-applause`.
    pub fn name(&self) -> String {
        format!("{:?}-{}", self.layout, self.scene.name()).to_lowercase()
    }

    /// How long a recording of music [`Self::join`] needs, if any.
    pub fn music_seconds(&self) -> Option<f64> {
        (!self.music.is_empty()).then_some(self.music.end - self.music.start + SPARE_SECONDS)
    }

    /// The whole clip, with labels only in the `music`.
    pub fn join(
        &self,
        music: Option<(Vec<f32>, Labels)>,
        recordings: &Recordings,
        random: &mut Random,
    ) -> (Vec<f32>, Labels) {
        let mut sound = vec![0.0; index_at(self.seconds)];
        let labels =
            music.map_or_else(Labels::default, |(music, labels)| self.lay_music(&mut sound, music, &labels, random));

        // A scene may leave a gap beside the music, or overlap it.
        let [before, after] = [(); 2].map(|()| if random.chance(0.4) { 0.0 } else { random.uniform(-1.0..2.0) });
        let intro = 0.0..self.music.start + f64::from(before);
        let outro = self.music.end - f64::from(after)..self.seconds;
        let stretches = match self.layout {
            Layout::Before => vec![intro],
            Layout::After => vec![outro],
            Layout::Around => vec![intro, outro],
            Layout::Over if random.chance(0.5) => {
                let start = self.seconds * f64::from(random.uniform(0.0..0.6));
                Vec::from([start..start + self.seconds * f64::from(random.uniform(0.25..0.7))])
            }
            Layout::Over | Layout::Alone => Vec::from([0.0..self.seconds]),
        };
        let mut scene = self.scene;
        for stretch in stretches {
            let end = index_at(stretch.end).min(sound.len());
            let start = index_at(stretch.start).min(end);
            let decibels = match scene {
                _ if self.layout == Layout::Over => -14.0..3.0,
                Scene::Hiss | Scene::Hum => -36.0..-2.0,
                _ => -18.0..3.0,
            };
            if end > start {
                let mut heard = scene.render(end - start, recordings, random);
                fade_in(heard.iter_mut(), random.log_uniform(0.005..0.5));
                fade_in(heard.iter_mut().rev(), random.log_uniform(0.005..0.5));
                mix_into(&mut sound[start..], &heard, random.gain_db(decibels));
            }
            if random.chance(0.4) {
                scene = Scene::draw(recordings, random);
            }
        }

        // One microphone may have heard it all. A sound by itself can be faint.
        set_level(&mut sound, 1.0);
        if random.chance(0.35) {
            effects::add_noise(&mut sound, -60.0..-25.0, random);
        }
        let quietest = if self.layout == Layout::Alone { -30.0 } else { -9.0 };
        set_peak(&mut sound, random.gain_db(quietest..-0.2));
        (sound, labels)
    }

    /// Mixes the music into its place at a level of one, and returns the labels of what is heard of it.
    fn lay_music(&self, sound: &mut [f32], mut music: Vec<f32>, labels: &Labels, random: &mut Random) -> Labels {
        /// A last chord rings on for so many of its time constants.
        const RING: f32 = 4.0;
        set_level(&mut music, 1.0);
        let length = self.music.end - self.music.start;

        // Most songs start on a downbeat, and the rest anywhere.
        let first_line = bar_lines(labels).find(|time| (CUT_LEAD_SECONDS..SPARE_SECONDS).contains(time));
        let starts_on_line = self.music.start > 0.0 && random.chance(0.7);
        let from = first_line.filter(|_| starts_on_line).map_or(0.0, |time| time - CUT_LEAD_SECONDS);

        // One that ends in the clip is cut off, or dies away from its last downbeat.
        let mut last_label = from + length - 0.03;
        let mut to = from + length;
        let last_line = bar_lines(labels).filter(|time| (from + 0.7 * length..to).contains(time)).last();
        if let Some(line) = last_line.filter(|_| self.music.end < self.seconds && random.chance(0.6)) {
            let ring_seconds = random.log_uniform(0.05..0.2);
            let (fall, mut gain) = (decay(ring_seconds), 1.0);
            (last_label, to) = (line + CUT_LEAD_SECONDS, line + f64::from(RING * ring_seconds));
            for sample in music.iter_mut().take(index_at(to)).skip(index_at(line + 0.03)) {
                gain *= fall;
                *sample *= gain;
            }
        }
        music.truncate(index_at(to));
        let heard = &mut music[index_at(from)..];
        fade_in(heard.iter_mut(), 0.003);
        fade_in(heard.iter_mut().rev(), 0.005);
        mix_into(&mut sound[index_at(self.music.start)..], heard, 1.0);
        let shift = self.music.start - from;
        move_labels(labels, |_| shift, self.music.start..(last_label + shift).min(self.seconds))
    }
}

fn fade_in<'a>(sound: impl Iterator<Item = &'a mut f32>, seconds: f32) {
    let length = samples(seconds);
    for (index, sample) in sound.take(length).enumerate() {
        *sample *= index as f32 / length as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An impulse on each beat at 120 BPM, in bars of four.
    fn impulses(seconds: f64) -> (Vec<f32>, Labels) {
        let times: Vec<f64> =
            (0..).map(|beat| 0.2 + 0.5 * f64::from(beat)).take_while(|&time| time < seconds).collect();
        let mut sound = vec![0.0; index_at(seconds) + 1];
        times.iter().for_each(|&time| sound[index_at(time)] = 1.0);
        let positions = Some((0..).take(times.len()).map(|beat| beat % 4 + 1).collect());
        (sound, Labels { times, positions })
    }

    fn assert_impulses_are_the_labels(sound: &[f32], labels: &Labels) {
        let heard: Vec<usize> = (0..sound.len()).filter(|&index| sound[index] > 0.5).collect();
        assert!(labels.times.len() >= 4 && heard.len() == labels.times.len(), "{heard:?} {labels:?}");
        assert!(heard.iter().zip(&labels.times).all(|(index, &time)| index.abs_diff(index_at(time)) <= 3));
    }

    #[test]
    fn an_edit_changes_one_beat_and_moves_the_labels_with_the_sound() {
        for seed in 0..30 {
            let (sound, labels) = impulses(10.0 + SPARE_SECONDS);
            let (sound, labels) = edit(sound, &labels, 0.5, 10.0, &mut Random::new(&[seed]));
            assert_eq!(sound.len(), index_at(10.0));
            assert_impulses_are_the_labels(&sound, &labels);
            assert_eq!(labels.times.windows(2).filter(|pair| (pair[1] - pair[0] - 0.5).abs() > 0.1).count(), 1);
        }
    }

    #[test]
    fn music_between_pauses_keeps_the_labels_of_what_is_heard() {
        let pauses = Pauses { layout: Layout::Around, scene: Scene::Hiss, seconds: 12.0, music: 3.0..9.1 };
        for seed in 0..30 {
            let (music, labels) = impulses(pauses.music_seconds().unwrap());
            let mut sound = vec![0.0; index_at(12.0)];
            let labels = pauses.lay_music(&mut sound, music, &labels, &mut Random::new(&[seed]));
            // What rings on after the last downbeat is fainter than this.
            set_peak(&mut sound, 1.0);
            assert_impulses_are_the_labels(&sound, &labels);
        }
    }
}
