//! How tempo and meter behave, counted from labels: the rhythm model's language.

use ictus_data::{Labels, Random};
use ictus_model::lattice::rhythm::{BarKind, Between, CHANGE_KNOTS, CLASSES, Habits, METERS, TEMPO_KNOTS_BPM, pace};

/// A piece needs this many beats to say anything.
const LEAST_BEATS: usize = 8;
/// A piece's changes count as at most this many, so that a sonata does not outweigh fifty songs.
const MOST_CHANGES: f32 = 100.0;
/// The deviation of a network's peak from its beat. Many labels lie on an exact grid, and no activation does.
const PEAK_JITTER_SECONDS: f32 = 0.004;
/// The classes start as exponential distributions of changes with these means.
const FIRST_MEAN_CHANGES: [f32; CLASSES] = [0.015, 0.04, 0.1];
const ITERATIONS: usize = 4;
/// Added to every count, so that nothing is impossible.
const PSEUDO_COUNT: f32 = 2.0;
/// So many equal bars in a row are a meter, and fewer are odd bars within one.
const LEAST_METER_BARS: usize = 4;
/// The habits that training starts from count as at most this many pieces.
const MOST_PRIOR_PIECES: usize = 2000;

type Changes = [f32; CHANGE_KNOTS.len()];

pub fn count(labels: &[&Labels]) -> Habits {
    let pieces: Vec<&Labels> = labels.iter().copied().filter(|labels| labels.times.len() >= LEAST_BEATS).collect();
    let mut habits = Habits::uniform();
    habits.parts().into_iter().for_each(|(_, counts)| counts.fill(0.0));
    habits.pieces = pieces.len();

    // Each piece has one vote on the tempo and one on the meter.
    let mut changes = Vec::new();
    for (index, piece) in (0..).zip(&pieces) {
        let share = 1.0 / (piece.times.len() - 1) as f32;
        for [before, after] in piece.times.array_windows() {
            Between::find(&TEMPO_KNOTS_BPM, (60.0 / (after - before)) as f32).add(share, &mut habits.tempi);
        }
        changes.push(count_changes(&piece.times, &mut Random::new(&[index])));
        count_bars(piece.positions.as_deref().unwrap_or_default(), &mut habits);
    }
    for counts in [&mut habits.tempi[..], &mut habits.meters, &mut habits.bars] {
        normalise(counts);
    }
    (habits.classes, habits.changes) = classify(&changes);
    habits
}

/// The `prior` habits with those of `labels` mixed in, each in proportion to its pieces.
pub fn adapt(prior: &Habits, labels: &[&Labels]) -> Habits {
    let mut counted = count(labels);
    let prior_pieces = prior.pieces.min(MOST_PRIOR_PIECES);
    let share_of = |pieces: usize| pieces as f32 / (pieces + prior_pieces).max(1) as f32;
    let with_bars = labels.iter().filter(|labels| labels.positions.is_some()).count().min(counted.pieces);
    let pieces = counted.pieces;

    let mut adapted = Habits { pieces: prior.pieces.saturating_add(pieces), ..prior.clone() };
    for ((name, old), (_, new)) in adapted.parts().into_iter().zip(counted.parts()) {
        let share = share_of(if matches!(name, "meters" | "bars") { with_bars } else { pieces });
        old.iter_mut().zip(new).for_each(|(old, new)| *old += share * (*new - *old));
    }
    adapted
}

/// Counts to probabilities.
fn normalise(counts: &mut [f32]) {
    let total: f32 = counts.iter().map(|count| count + PSEUDO_COUNT).sum();
    counts.iter_mut().for_each(|count| *count = (*count + PSEUDO_COUNT) / total);
}

fn count_changes(times: &[f64], random: &mut Random) -> Changes {
    let peaks: Vec<f64> = times.iter().map(|time| time + f64::from(PEAK_JITTER_SECONDS * random.normal())).collect();
    let paces: Vec<f32> = peaks.array_windows().map(|[before, after]| pace((after - before).abs() as f32)).collect();
    let weight = (MOST_CHANGES / paces.len() as f32).min(1.0);
    let mut counts = [0.0; CHANGE_KNOTS.len()];
    for [before, after] in paces.array_windows() {
        Between::find(&CHANGE_KNOTS, (after - before).abs()).add(weight, &mut counts);
    }
    counts
}

/// Expectation maximisation of a mixture in which each piece's changes all come from one class.
fn classify(pieces: &[Changes]) -> ([f32; CLASSES], [Changes; CLASSES]) {
    let mut classes = [1.0 / CLASSES as f32; CLASSES];
    let mut changes = FIRST_MEAN_CHANGES.map(|mean| CHANGE_KNOTS.map(|knot| (-knot / mean).exp().max(1e-6) / mean));
    for _ in 0..ITERATIONS {
        let mut class_counts = [0.0; CLASSES];
        let mut change_counts = [[0.0; CHANGE_KNOTS.len()]; CLASSES];
        for piece in pieces {
            let log_joint: [f32; CLASSES] = std::array::from_fn(|class| {
                let terms = piece.iter().zip(changes[class]).map(|(count, probability)| count * probability.ln());
                classes[class].ln() + terms.sum::<f32>()
            });
            for class in 0..CLASSES {
                let posterior = 1.0 / log_joint.iter().map(|other| (other - log_joint[class]).exp()).sum::<f32>();
                class_counts[class] += posterior;
                change_counts[class].iter_mut().zip(piece).for_each(|(total, count)| *total += posterior * count);
            }
        }
        normalise(&mut class_counts);
        change_counts.iter_mut().for_each(|counts| normalise(counts));
        (classes, changes) = (class_counts, change_counts);
    }
    (classes, changes)
}

/// Adds one piece's meters, and the kinds of its bars.
fn count_bars(positions: &[u32], habits: &mut Habits) {
    let starts: Vec<usize> = (0..positions.len()).filter(|&beat| positions[beat] == 1).collect();
    let lengths: Vec<usize> = starts.array_windows().map(|[start, next]| next - start).collect();
    let is_meter = |run: &[usize]| run.len() >= LEAST_METER_BARS && METERS.contains(&run[0]);
    let runs = || lengths.chunk_by(|one, next| one == next);
    let Some(mut meter) = runs().find(|run| is_meter(run)).map(|run| run[0]) else { return };
    for run in runs() {
        if is_meter(run) && run[0] != meter {
            meter = run[0];
            habits.bars[BarKind::NewMeter as usize] += 1.0;
        }
        habits.bars[BarKind::of(run[0], meter) as usize] += run.len() as f32;
        habits.meters[meter - METERS.start()] += run.len() as f32 / lengths.len() as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn piece(bars: &[u32], period: f64) -> Labels {
        let positions: Vec<u32> = bars.iter().flat_map(|&length| 1..=length).collect();
        Labels { times: (0..positions.len()).map(|beat| beat as f64 * period).collect(), positions: Some(positions) }
    }

    #[test]
    fn an_odd_bar_is_told_from_a_change_of_meter() {
        let labels = piece(&[4, 4, 4, 4, 2, 4, 4, 5, 4, 3, 3, 3, 3, 3], 0.5);
        let mut habits = Habits { bars: [0.0; BarKind::COUNT], ..Habits::uniform() };
        count_bars(labels.positions.as_deref().unwrap(), &mut habits);
        assert_eq!(habits.bars, [11.0, 1.0, 0.0, 1.0, 1.0]);
    }

    #[test]
    fn habits_move_in_proportion_to_the_evidence() {
        let march = piece(&[4; 12], 0.5);
        let waltz = piece(&[3; 12], 0.32);
        let prior = count(&[&march; 1000]);
        let waltz_share = |pieces: usize| adapt(&prior, &vec![&waltz; pieces]).meters[3 - METERS.start()];
        assert!(waltz_share(5) < 0.01 && (waltz_share(1000) - 0.5).abs() < 0.01);
        assert_eq!(adapt(&prior, &[]), prior);
    }
}
