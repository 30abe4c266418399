//! What is said of the final beats: the tempo, `meter` and `confidence` of each section and of the whole, the other
//! metrical `levels`, the `phrases`, the `gaps` that are left without beats, and the `doubts` to review.

pub mod confidence;
pub mod doubts;
pub mod gaps;
pub mod levels;
mod meter;
pub mod phrases;

use crate::salience::Salience;
use crate::sections::{Piece, Span};
use crate::times::{period, tempo_difference, within};
use crate::{Beats, Grid, Meter, Section};
use ictus_data::Labels;
use ictus_model::lattice::Confidence;
use std::ops::Range;

/// Sections whose tempi differ by less than this share have one tempo.
const SAME_TEMPO: f64 = 0.01;
/// A meter that holds for this many bars has a section of its own.
const LASTING_BARS: usize = 8;

/// The final beats, and where their sections lie.
pub struct Outline {
    labels: Labels,
    spans: Vec<Span>,
    /// The tempi that are known better than a fit to a section's beats would give them.
    exact_tempi: Vec<ExactTempo>,
    grids: Vec<Grid>,
}

struct ExactTempo {
    seconds: Range<f64>,
    bpm: f64,
}

impl Outline {
    pub fn of_pieces(labels: Labels, pieces: &[Piece<'_>]) -> Self {
        let mut exact_tempi = Vec::new();
        for Piece { heard, clicks, .. } in pieces {
            exact_tempi.extend(clicks.iter().map(|click| ExactTempo {
                seconds: heard.times[click.beats.start]..heard.times[click.beats.end - 1],
                bpm: 60.0 / click.line.slope,
            }));
        }
        let spans =
            pieces.iter().flat_map(|piece| &piece.spans).flat_map(|span| cut_at_meters(span, &labels)).collect();
        Self { labels, spans, exact_tempi, grids: Vec::new() }
    }

    /// For beats on one grid, which are one section.
    pub fn even(labels: Labels) -> Self {
        let spans = vec![Span { seconds: 0.0..f64::MAX, steady: true }];
        Self { labels, spans, exact_tempi: Vec::new(), grids: Vec::new() }
    }

    /// For beats that are the lines of `grids`.
    pub fn with_grids(self, grids: Vec<Grid>) -> Self {
        let tempo = |run: &[Grid]| {
            let last = run[run.len() - 1];
            ExactTempo { seconds: run[0].start..last.time(last.beats - 1), bpm: last.bpm }
        };
        Self { exact_tempi: grids.chunk_by(|one, next| one.bpm == next.bpm).map(tempo).collect(), grids, ..self }
    }

    /// The whole result. `decoded` gives the duration and the warnings, and the meter of a decoder without downbeats.
    pub fn describe(self, decoded: Beats, salience: &Salience, weights: &Confidence) -> Beats {
        let meter_of = |labels: &Labels| match &labels.positions {
            Some(_) => meter(labels, salience, &self.grids),
            None => decoded.meter.filter(|_| !labels.times.is_empty()),
        };
        let mut sections: Vec<Section> = Vec::new();
        let mut expected_hits = 0.0;
        for span in &self.spans {
            let beats = within(&self.labels.times, &span.seconds);
            let labels = Labels {
                times: self.labels.times[beats.clone()].to_vec(),
                positions: self.labels.positions.as_ref().map(|positions| positions[beats.clone()].to_vec()),
            };
            let Some(bpm) = self.bpm(&labels.times) else { continue };

            // The last beat lasts until the next, unless a pause follows.
            let last = labels.times[beats.len() - 1];
            let period = 60.0 / bpm;
            let next = self.labels.times.get(beats.end).filter(|&&next| next < last + 2.0 * period);
            let end = next.copied().unwrap_or(decoded.duration.min(last + period));

            let confidence = confidence::estimate(salience, &labels.times, weights);
            expected_hits += confidence * beats.len() as f64;
            sections.push(Section {
                start: labels.times[0],
                end,
                bpm,
                meter: meter_of(&labels),
                steady: span.steady,
                confidence,
            });
        }
        Beats {
            bpm: longest_held(&sections),
            meter: meter_of(&self.labels),
            confidence: expected_hits / self.labels.times.len().max(1) as f64,
            downbeat_margin: downbeat_margin(&self.labels, salience),
            times: self.labels.times,
            positions: self.labels.positions,
            sections,
            grids: self.grids,
            ..decoded
        }
    }

    /// The exact tempo of at least half of a section, or else the tempo of its beats. One beat has none.
    fn bpm(&self, times: &[f64]) -> Option<f64> {
        let &[first, .., last] = times else { return None };
        let covers_half = |ExactTempo { seconds, .. }: &&ExactTempo| {
            seconds.end.min(last) - seconds.start.max(first) >= 0.5 * (last - first)
        };
        let exact = self.exact_tempi.iter().find(covers_half).map(|tempo| tempo.bpm);
        exact.or_else(|| period(times).map(|period| 60.0 / period))
    }
}

/// Cuts where one lasting meter gives way to another. An odd bar makes no section.
fn cut_at_meters(span: &Span, Labels { times, positions }: &Labels) -> Vec<Span> {
    let starts_bar = |&beat: &usize| positions.as_ref().is_some_and(|positions| positions[beat] == 1);
    let downbeats: Vec<usize> = within(times, &span.seconds).filter(starts_bar).collect();
    let bars: Vec<Range<usize>> = downbeats.array_windows().map(|&[start, end]| start..end).collect();
    let runs = bars.chunk_by(|one, next| one.len() == next.len()).filter(|run| run.len() >= LASTING_BARS);
    let mut first_bars: Vec<&Range<usize>> = runs.map(|run| &run[0]).collect();
    first_bars.dedup_by_key(|bar| bar.len());

    let mut cuts = vec![span.seconds.start];
    cuts.extend(first_bars.iter().skip(1).map(|bar| times[bar.start - 1].midpoint(times[bar.start])));
    cuts.push(span.seconds.end);
    cuts.array_windows().map(|&[start, end]| Span { seconds: start..end, steady: span.steady }).collect()
}

fn downbeat_margin(Labels { times, positions }: &Labels, salience: &Salience) -> Option<f64> {
    let positions = positions.as_ref()?;
    let mean_at = |place: u32| {
        let there = times.iter().zip(positions).filter(|(_, position)| **position == place);
        let shares: Vec<f64> = there.filter_map(|(&time, _)| salience.downbeat_share(time)).collect();
        (!shares.is_empty()).then(|| shares.iter().sum::<f64>() / shares.len() as f64)
    };
    let elsewhere = (2..=crate::beats::bar_length(positions)?).filter_map(mean_at).fold(0.0, f64::max);
    Some((mean_at(1)? - elsewhere).max(0.0))
}

/// The meter of beats with bars. A loop of one bar has no bar that ends, but its grid knows the length.
fn meter(labels: &Labels, salience: &Salience, grids: &[Grid]) -> Option<Meter> {
    meter::of(salience, labels).or_else(|| Some(Meter { numerator: grids.first()?.beats_per_bar?, denominator: 4 }))
}

/// The tempo whose sections last longest together, as the longest of them has it.
fn longest_held(sections: &[Section]) -> Option<f64> {
    let seconds = |section: &Section| section.end - section.start;
    let held = |bpm: f64| -> f64 {
        sections.iter().filter(|section| tempo_difference(section.bpm, bpm) <= SAME_TEMPO).map(seconds).sum()
    };
    let ranked = sections.iter().map(|section| (held(section.bpm), section));
    let longest = ranked.max_by(|(one_held, one), (other_held, other)| {
        one_held.total_cmp(other_held).then(seconds(one).total_cmp(&seconds(other)))
    });
    longest.map(|(_, section)| section.bpm)
}
