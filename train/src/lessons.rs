//! What a member hears in one epoch: which tracks, in which order, and how each is varied.

use crate::augment::Augmenter;
use crate::corpus::Track;
use crate::example::Example;
use crate::excerpt::Excerpt;
use crate::recipe::Recipe;
use crate::rehearsal::{self, Rehearsal};
use crate::variation::Variation;
use crate::{bars, consistency, refining, splice};
use ictus_data::{Random, Result};
use ictus_model::Ensemble;

/// This share of staggered twins is augmented alike, so that where the frames fall is all that they differ in.
const ALIKE_CHANCE: f32 = 0.5;

pub struct Lessons<'a> {
    recipe: &'a Recipe,
    augmenter: &'a Augmenter,
    rehearsal: Option<&'a Rehearsal<'a>>,
    /// The members that come before a refiner.
    refined: Option<&'a Ensemble>,
    /// The run's seed, the member and the epoch.
    seeds: [u64; 3],
    /// The track of each of the epoch's sequences.
    order: Vec<&'a Track>,
}

impl<'a> Lessons<'a> {
    pub fn new(
        recipe: &'a Recipe,
        augmenter: &'a Augmenter,
        rehearsal: Option<&'a Rehearsal<'a>>,
        refined: Option<&'a Ensemble>,
        tracks: &[&'a Track],
        seeds: [u64; 3],
    ) -> Self {
        let random = &mut Random::new(&seeds);
        let mut order = sequences(tracks, recipe.sequence_frames, random);
        if let Some(rehearsal) = rehearsal {
            order = rehearsal::mixed(&order, rehearsal.clips, random);
        }
        random.shuffle(&mut order);
        Self { recipe, augmenter, rehearsal, refined, seeds, order }
    }

    /// Examples in the epoch.
    pub fn count(&self) -> usize {
        self.order.len() * self.copies()
    }

    /// How many successive examples are made of one excerpt.
    fn copies(&self) -> usize {
        if self.recipe.consistency.is_some() { consistency::TWINS } else { 1 }
    }

    /// The example at a place below [`Self::count`].
    pub fn example(&self, place: usize) -> Result<Example> {
        let recipe = self.recipe;
        let sequence = place / self.copies();
        let [seed, member, epoch] = self.seeds;
        let mut variation = Variation {
            shared: recipe.consistency.map(|_| Random::new(&[seed, member, epoch, sequence as u64, 0])),
            own: Random::new(&[seed, member, epoch, place as u64]),
        };

        let track = self.order[sequence];
        let excerpt = if recipe.stagger {
            self.staggered(track, consistency::is_late(place), &mut variation)?
        } else if recipe.augment {
            self.augmented(track, &mut variation)?
        } else {
            Excerpt::cut(track, recipe.sequence_frames, 1.0, &mut variation.own)?
        };

        let example = match self.refined {
            Some(members) => refining::example(recipe, members, &excerpt, track),
            None if recipe.augment && recipe.network.is_live() => self.spliced(excerpt, track, &mut variation.own)?,
            None if recipe.augment && recipe.is_bar_network => {
                bars::example(recipe, &excerpt, &track.labels, Some(&mut variation))
            }
            None => plain_example(recipe, &excerpt, track),
        };
        Ok(match self.rehearsal {
            Some(rehearsal) if track.is_rehearsed => rehearsal.with_initial_answers(example),
            _ => example,
        })
    }

    fn staggered(&self, track: &Track, is_late: bool, variation: &mut Variation) -> Result<Excerpt> {
        let frames = self.recipe.sequence_frames;
        let speed = self.augmenter.speed(variation.shared());
        let stretched = Excerpt::cut_staggered(track, is_late, frames, speed, variation.shared())?;

        let are_alike = variation.shared().chance(ALIKE_CHANCE);
        let random = if are_alike { variation.shared() } else { &mut variation.own };
        let distractor = random.pick(&self.order);
        self.augmenter.vary(stretched, distractor, frames, random)
    }

    fn augmented(&self, track: &Track, variation: &mut Variation) -> Result<Excerpt> {
        let frames = self.recipe.sequence_frames;
        let distractor = variation.own.pick(&self.order);
        let stretched = self.augmenter.stretched(track, frames, variation.shared())?;
        self.augmenter.vary(stretched, distractor, frames, &mut variation.own)
    }

    /// An example for a live network, in which the `excerpt` of `track` may give way to another.
    fn spliced(&self, excerpt: Excerpt, track: &Track, random: &mut Random) -> Result<Example> {
        let frames = self.recipe.sequence_frames;
        let other = |has_beats: bool, random: &mut Random| {
            let Some(track) = draw(&self.order, has_beats, random) else { return Ok(None) };
            let distractor = random.pick(&self.order);
            let stretched = self.augmenter.stretched(track, frames, random)?;
            Ok(Some((self.augmenter.vary(stretched, distractor, frames, random)?, &track.labels)))
        };
        splice::spliced_example(self.recipe, (excerpt, &track.labels), other, random)
    }
}

/// Each track, once for every sequence that it is long, times its weight. Which tracks gain by rounding changes from
/// epoch to epoch, but the count does not.
fn sequences<'a>(tracks: &[&'a Track], sequence_frames: usize, random: &mut Random) -> Vec<&'a Track> {
    let due = |track: &Track| {
        track.weight * ((track.frames_of(&track.spectra).len() + sequence_frames / 2) / sequence_frames).max(1) as f64
    };
    let total: f64 = tracks.iter().map(|track| due(track)).sum();
    let count = (total.round() as usize).max(1);

    // Even steps from a random start, along the tracks laid end to end.
    let step = total / count as f64;
    let mut next = step * f64::from(random.uniform(0.0..0.999));
    let mut reached = 0.0;
    let mut order = Vec::with_capacity(count);
    for &track in tracks {
        reached += due(track);
        while next < reached {
            order.push(track);
            next += step;
        }
    }
    order
}

/// An excerpt of `track` as it is.
pub fn plain_example(recipe: &Recipe, excerpt: &Excerpt, track: &Track) -> Example {
    if recipe.is_bar_network {
        bars::example(recipe, excerpt, &track.labels, None)
    } else {
        Example::new(recipe, excerpt, &track.labels)
    }
}

/// One of the `tracks` that have beats, or of those that have none.
fn draw<'a>(tracks: &[&'a Track], has_beats: bool, random: &mut Random) -> Option<&'a Track> {
    let fitting: Vec<&Track> =
        tracks.iter().copied().filter(|track| track.labels.times.is_empty() != has_beats).collect();
    (!fitting.is_empty()).then(|| random.pick(&fitting))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Preset;

    #[test]
    fn twins_have_the_same_targets_and_other_features() {
        let cache = tempfile::TempDir::with_prefix("twins").unwrap();
        let mut recipe = Recipe { stagger: false, sequence_frames: 200, ..Recipe::new(Preset::Default, None) };
        let clip = rehearsal::clip(0, &recipe.features, cache.path()).unwrap();
        let track = Track { labels: ictus_data::Labels { times: vec![2.0, 5.0, 8.0, 11.0], positions: None }, ..clip };
        let augmenter = Augmenter::new(&recipe);
        let lessons = Lessons::new(&recipe, &augmenter, None, None, &[&track], [1, 2, 3]);
        let [first, twin, next] = [2, 3, 4].map(|place| lessons.example(place).unwrap());
        assert_eq!(first.targets.column(0), twin.targets.column(0));
        assert_ne!(first.features.values(), twin.features.values());
        assert_ne!(first.targets.column(0), next.targets.column(0));

        let with_twins = lessons.count();
        recipe.consistency = None;
        assert_eq!(with_twins, 2 * Lessons::new(&recipe, &augmenter, None, None, &[&track], [1, 2, 3]).count());
    }

    #[test]
    fn a_track_is_heard_as_often_as_its_weight_says_in_epochs_of_one_length() {
        let cache = tempfile::TempDir::with_prefix("weights").unwrap();
        let clip = rehearsal::clip(0, &Recipe::new(Preset::Default, None).features, cache.path()).unwrap();
        let tracks = [0.25, 1.0, 2.75].map(|weight| Track { weight, ..clip.clone() });
        let mut heard = [0.0; 3];
        for epoch in 0..400 {
            let order = sequences(&tracks.each_ref(), clip.spectra.frames, &mut Random::new(&[epoch]));
            assert_eq!(order.len(), 4);
            order.iter().for_each(|track| heard[track.weight as usize] += 1.0 / 400.0);
        }
        assert!(tracks.iter().zip(heard).all(|(track, heard)| (track.weight - heard).abs() < 0.06), "{heard:?}");
    }
}
