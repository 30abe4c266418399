//! What may follow what: changes of duration in each class of piece, and places in the bar.
//!
//! A place belongs to the meter that the passage keeps to. A single short bar leaves it early and a long one stays on
//! its last beat, so the meter is remembered through both, and each is paid for once.

use super::graph::{CHANGE_STEPS, PACE_STEP};
use super::hand_set::HAND_SET;
use ictus_model::lattice::Rhythm;
use ictus_model::lattice::rhythm::{BarKind, Between, CHANGE_KNOTS, CLASSES, Habits, METERS};

/// The density of a change is taken against this one, which keeps a steady word's score near zero.
const USUAL_DENSITY: f32 = 20.0;
/// A step that cannot be taken.
pub const NEVER: f32 = -1e6;

/// One beat of a bar.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub meter: usize,
    /// From 1.
    pub position: usize,
}

/// All scores are natural logarithms.
pub struct Grammar {
    /// By the steps of a change, then by class.
    pub changes: Vec<[f32; CLASSES]>,
    pub classes: [f32; CLASSES],
    pub places: Vec<Place>,
    /// The score of each place as the first.
    pub openings: Vec<f32>,
    /// From each place to each.
    pub steps: Vec<Vec<f32>>,
}

impl Grammar {
    /// Bars are free unless the user names their lengths in `beats_per_bar`; then there are no others.
    pub fn new(rhythm: &Rhythm, beats_per_bar: &[u32]) -> Self {
        let habits = &rhythm.habits;
        let is_free = beats_per_bar.is_empty();
        let meters = METERS.filter(|&meter| is_free || beats_per_bar.contains(&(meter as u32)));
        let places: Vec<Place> =
            meters.flat_map(|meter| (1..=meter).map(move |position| Place { meter, position })).collect();
        let likeliest = places.iter().map(|place| meter_prior(habits, place.meter)).fold(NEVER, f32::max);
        let prior = |place: &Place| meter_prior(habits, place.meter) - likeliest;
        let steps_from = |from: &Place| {
            let score = |to: &Place| {
                let log_odds =
                    |kind: BarKind| (habits.bars[kind as usize] / habits.bars[BarKind::Regular as usize]).ln();
                let step = match step_kind(*from, *to) {
                    Some(BarKind::Regular) => 0.0,
                    Some(BarKind::NewMeter) => HAND_SET.irregular_bar_weight * log_odds(BarKind::NewMeter) + prior(to),
                    Some(kind) if is_free => HAND_SET.irregular_bar_weight * log_odds(kind),
                    _ => NEVER,
                };
                step - beat_cost(to.meter) * if is_free { 1.0 } else { HAND_SET.named_cost_share }
            };
            places.iter().map(score).collect()
        };
        Self {
            changes: changes(rhythm),
            classes: habits.classes.map(f32::ln),
            openings: places.iter().map(prior).collect(),
            steps: places.iter().map(steps_from).collect(),
            places,
        }
    }

    /// Where a network wavers between a tempo and its half, the music seldom does. This makes such a jump dearer.
    pub fn keeping_its_level(mut self) -> Self {
        for (steps, scores) in self.changes.iter_mut().enumerate() {
            if steps as f32 * PACE_STEP > HAND_SET.level_jump_pace {
                *scores = scores.map(|score| score - HAND_SET.level_jump_cost);
            }
        }
        self
    }
}

/// What each beat of a meter pays.
fn beat_cost(meter: usize) -> f32 {
    match meter {
        2 => HAND_SET.cost_in_two,
        6 => HAND_SET.cost_in_six,
        _ => 0.0,
    }
}

fn meter_prior(habits: &Habits, meter: usize) -> f32 {
    habits.meters[meter - METERS.start()].ln()
}

/// The kind of bar that a step makes; `None` if there is no such step.
fn step_kind(from: Place, to: Place) -> Option<BarKind> {
    let is_last = from.position == from.meter;
    if from.meter != to.meter {
        (is_last && to.position == 1).then_some(BarKind::NewMeter)
    } else if to.position == 1 {
        Some(BarKind::of(from.position, from.meter))
    } else if to.position == from.position + 1 {
        Some(BarKind::Regular)
    } else {
        (is_last && to.position == from.position).then_some(BarKind::Long)
    }
}

/// Where a change of so many steps lies among the knots.
pub fn change_between(steps: usize) -> Between {
    Between::find(&CHANGE_KNOTS, steps as f32 * PACE_STEP)
}

fn changes(Rhythm { habits, scorer }: &Rhythm) -> Vec<[f32; CLASSES]> {
    // A knot's share of the changes is spread over half the way to each of its neighbours.
    let width = |knot: usize| {
        0.5 * (CHANGE_KNOTS[(knot + 1).min(CHANGE_KNOTS.len() - 1)] - CHANGE_KNOTS[knot.saturating_sub(1)])
    };
    let at_knots: [Vec<f32>; CLASSES] = std::array::from_fn(|class| {
        let score = |knot: usize| {
            (habits.changes[class][knot] / width(knot) / USUAL_DENSITY).ln() + scorer.corrections[class][knot]
        };
        (0..CHANGE_KNOTS.len()).map(score).collect()
    });
    (0..CHANGE_STEPS).map(|steps| std::array::from_fn(|class| change_between(steps).of(&at_knots[class]))).collect()
}
