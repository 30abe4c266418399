//! The forward algorithm over tempo and the phase of the beat.
//!
//! The states are a grid, with a row for each tempo and a column for each phase. Every frame, each row turns by its
//! tempo's share of a beat, the probabilities spread a little, and the network's outputs weigh them.

use super::{Outputs, between_bins};
use crate::range::Periods;
use ictus_data::simd::{self, Arch};
use ictus_model::live::{self, BEAT_PHASE, PHASE_BINS, PULSE, TEMPO};

const PHASES: usize = 64;
type Row = [f32; PHASES];
/// The logarithm of the ratio of one row's tempo to the next's.
const TEMPO_STEP: f64 = 0.015;

/// Rates a second at which a state moves to either neighbour in tempo, and in phase.
const TEMPO_DRIFT: f32 = 1.0;
const PHASE_DRIFT: f32 = 5.0;
/// Rates a second at which the tempo steps to any other, and at which other music starts.
const TEMPO_JUMPS: f32 = 0.0003;
const RESTARTS: f32 = 0.001;
/// Other music is this much likelier to start while there is no pulse.
const RESTARTS_WITHOUT_PULSE: f32 = 1.0;

/// Successive outputs of the network say much the same, so each counts for little: these are the powers to which the
/// probabilities of a whole second are raised.
const PHASE_WEIGHT: f32 = 1.2;
const TEMPO_WEIGHT: f32 = 0.2;
const ACTIVATION_WEIGHT: f32 = 30.0;
/// Added to each probability, since the network is sometimes sure and wrong.
const PHASE_DOUBT: f32 = 0.01;
const TEMPO_DOUBT: f32 = 0.01;
const ACTIVATION_DOUBT: f32 = 0.02;
/// The beat activation that speaks neither for a beat nor against one.
const EVEN_ACTIVATION: f32 = 0.15;
/// The activation counts for phases within this share of a beat from zero, and most at zero.
const BEAT_REACH: f32 = 0.1;
/// A factor a second on a state, for each factor of e in its tempo.
const FASTER_BONUS: f32 = 0.3;

/// An estimate is the mean of the states within so many rows and columns of the likeliest.
const NEAR_ROWS: usize = 4;
const NEAR_PHASES: usize = 8;
/// Another tempo must be this many times as likely as the one that is being followed.
const LOYALTY: f32 = 1.5;

/// The beat at one frame.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// In seconds.
    pub period: f64,
    /// From 0 at a beat to 1 at the next.
    pub phase: f64,
}

pub struct BeatFilter {
    frame_seconds: f32,
    tempi: Vec<TempoRow>,
    /// These sum to one.
    probabilities: Vec<Row>,
    /// The same after turning, and their sums by row.
    turned: Vec<Row>,
    row_sums: Vec<f32>,
    likeliest_row: usize,
    arch: Arch,
}

struct TempoRow {
    period: f64,
    /// Its place among the network's tempo bins.
    bin: f32,
    bonus: f32,
    /// A row turns by whole columns, so that turning does not blur it. This is what it is still owed, within a half.
    owed_columns: f64,
}

impl BeatFilter {
    pub fn new(periods: Periods, frame_rate: f64, arch: Arch) -> Self {
        let span = (periods.longest / periods.shortest).ln();
        let steps = (span / TEMPO_STEP).ceil() as usize;
        let frame_seconds = frame_rate.recip() as f32;
        let row = |step: usize| {
            let log_speed = span * step as f64 / steps.max(1) as f64;
            let period = periods.longest / log_speed.exp();
            let bonus = (FASTER_BONUS * frame_seconds * log_speed as f32).exp();
            TempoRow { period, bin: live::tempo_bin(60.0 / period), bonus, owed_columns: 0.0 }
        };
        let tempi: Vec<TempoRow> = (0..=steps).map(row).collect();
        let even = vec![[1.0 / (tempi.len() * PHASES) as f32; PHASES]; tempi.len()];
        let row_sums = vec![0.0; tempi.len()];
        Self { frame_seconds, tempi, probabilities: even.clone(), turned: even, row_sums, likeliest_row: 0, arch }
    }

    /// Moves on by one frame.
    pub fn step(&mut self, outputs: &Outputs) -> Estimate {
        simd::vectorized(
            self.arch,
            #[inline(always)]
            || {
                self.turn();
                self.spread(outputs[PULSE]);
                self.weigh(outputs);
                self.estimate()
            },
        )
    }

    #[inline(always)]
    fn turn(&mut self) {
        for ((tempo, row), turned) in self.tempi.iter_mut().zip(&self.probabilities).zip(&mut self.turned) {
            tempo.owed_columns += PHASES as f64 * f64::from(self.frame_seconds) / tempo.period;
            let columns = tempo.owed_columns.round();
            tempo.owed_columns -= columns;
            *turned = rotated(row, columns as usize % PHASES);
        }
    }

    /// The transitions other than turning.
    #[inline(always)]
    fn spread(&mut self, pulse: f32) {
        let rows = self.tempi.len();
        let chance = |rate: f32| rate * self.frame_seconds;
        let restarts = RESTARTS + RESTARTS_WITHOUT_PULSE * (1.0 - pulse).powi(8);
        let staying = 1.0 - chance(2.0 * TEMPO_DRIFT + 2.0 * PHASE_DRIFT + TEMPO_JUMPS + restarts);
        let staying = staying.max(0.0);

        // What reaches every tempo alike: a jump keeps the phase, and a restart does not.
        let mut arriving = [chance(restarts) / (rows * PHASES) as f32; PHASES];
        let jump_share = chance(TEMPO_JUMPS) / rows as f32;
        for row in &self.turned {
            for phase in 0..PHASES {
                arriving[phase] += jump_share * row[phase];
            }
        }

        for (index, row) in self.probabilities.iter_mut().enumerate() {
            let here = &self.turned[index];
            let slower = &self.turned[index.saturating_sub(1)];
            let faster = &self.turned[(index + 1).min(rows - 1)];
            let earlier = rotated(here, 1);
            let later = rotated(here, PHASES - 1);
            for phase in 0..PHASES {
                row[phase] = staying * here[phase]
                    + chance(TEMPO_DRIFT) * (slower[phase] + faster[phase])
                    + chance(PHASE_DRIFT) * (earlier[phase] + later[phase])
                    + arriving[phase];
            }
        }
    }

    /// Multiplies each state by the evidence for its phase and for its tempo.
    #[inline(always)]
    fn weigh(&mut self, outputs: &Outputs) {
        let by_phase = self.phase_evidence(outputs);
        let mut by_tempo = [0.0; TEMPO.end - TEMPO.start];
        for (evidence, probability) in by_tempo.iter_mut().zip(&outputs[TEMPO]) {
            *evidence = (probability + TEMPO_DOUBT).powf(TEMPO_WEIGHT * self.frame_seconds);
        }

        let mut total = 0.0;
        for ((tempo, row), sum) in self.tempi.iter().zip(&self.probabilities).zip(&mut self.row_sums) {
            *sum = simd::dot(row, &by_phase);
            total += *sum * tempo.bonus * between_bins(&by_tempo, tempo.bin);
        }
        for ((tempo, row), sum) in self.tempi.iter().zip(&mut self.probabilities).zip(&mut self.row_sums) {
            let factor = tempo.bonus * between_bins(&by_tempo, tempo.bin) / total;
            *sum *= factor;
            for phase in 0..PHASES {
                row[phase] *= factor * by_phase[phase];
            }
        }
    }

    #[inline(always)]
    fn phase_evidence(&self, outputs: &Outputs) -> Row {
        let mut logs = [0.0; PHASE_BINS];
        for (log, probability) in logs.iter_mut().zip(&outputs[BEAT_PHASE]) {
            *log = PHASE_WEIGHT * simd::ln(probability + PHASE_DOUBT);
        }
        let for_a_beat = ACTIVATION_WEIGHT * ((outputs[0] + ACTIVATION_DOUBT) / EVEN_ACTIVATION).ln();
        std::array::from_fn(|column| {
            let phase = column as f32 / PHASES as f32;
            let nearness = (1.0 - phase.min(1.0 - phase) / BEAT_REACH).max(0.0);
            ((between_bins(&logs, phase * PHASE_BINS as f32) + nearness * for_a_beat) * self.frame_seconds).exp()
        })
    }

    /// The likeliest tempo first, and then the likeliest phase at that tempo.
    #[inline(always)]
    fn estimate(&mut self) -> Estimate {
        let rows = self.tempi.len();
        let near = |row: usize| row.saturating_sub(NEAR_ROWS)..rows.min(row + NEAR_ROWS + 1);
        let followed = near(self.likeliest_row);
        self.likeliest_row = likeliest(rows, |row| {
            let loyalty = if followed.contains(&row) { LOYALTY } else { 1.0 };
            loyalty * (self.row_sums[row] + self.row_sums[near(row)].iter().sum::<f32>())
        });
        let mut by_phase = [0.0; PHASES];
        for row in &self.probabilities[near(self.likeliest_row)] {
            by_phase.iter_mut().zip(row).for_each(|(sum, probability)| *sum += probability);
        }
        let column =
            likeliest(PHASES, |column| (0..5).map(|step| by_phase[(column + PHASES + step - 2) % PHASES]).sum());

        // The mean of the states around those two.
        let mut total = 0.0;
        let mut period = 0.0;
        let mut columns = 0.0;
        for row in near(self.likeliest_row) {
            let tempo = &self.tempi[row];
            for place in column + PHASES - NEAR_PHASES..=column + PHASES + NEAR_PHASES {
                let probability = f64::from(self.probabilities[row][place % PHASES]);
                total += probability;
                period += probability * tempo.period;
                columns += probability * (place as f64 + tempo.owed_columns);
            }
        }
        Estimate { period: period / total, phase: (columns / total / PHASES as f64).fract() }
    }

    /// The probability that a beat falls within `tolerance` of a moment, which is `ahead` of the last frame. Both are
    /// in seconds.
    pub fn chance_of_beat(&self, ahead: f64, tolerance: f64) -> f64 {
        let mut chance = 0.0;
        for (tempo, row) in self.tempi.iter().zip(&self.probabilities) {
            let columns_a_second = PHASES as f64 / tempo.period;
            let first = (-(ahead + tolerance) * columns_a_second).ceil() as i64;
            let count = ((2.0 * tolerance * columns_a_second) as usize).min(PHASES);
            chance += (first..).take(count).map(|column| row[column.rem_euclid(PHASES as i64) as usize]).sum::<f32>();
        }
        f64::from(chance).min(1.0)
    }
}

/// Each value moves up by `columns`, and around the end.
#[inline(always)]
fn rotated(row: &Row, columns: usize) -> Row {
    let twice = [*row, *row];
    let mut rotated = [0.0; PHASES];
    rotated.copy_from_slice(&twice.as_flattened()[PHASES - columns..][..PHASES]);
    rotated
}

/// The first index below `count` with the highest score.
#[inline(always)]
pub(super) fn likeliest(count: usize, score: impl Fn(usize) -> f32) -> usize {
    let mut best = 0;
    let mut best_score = f32::MIN;
    for index in 0..count {
        let score = score(index);
        if score > best_score {
            best = index;
            best_score = score;
        }
    }
    best
}
