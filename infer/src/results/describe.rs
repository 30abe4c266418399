//! The tempo, meter and confidence of each section, and of the whole.

use super::heard::{self, tempo_difference};
use super::sections::Span;
use super::{Piece, confidence};
use crate::pulse::Pulse;
use crate::{Beats, Grid, Meter, Section, grid};
use ictus_data::Labels;
use std::ops::Range;

/// Sections whose tempi differ by less than this share have one tempo.
const SAME_TEMPO: f64 = 0.01;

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
        let spans = pieces.iter().flat_map(|piece| piece.spans.clone()).collect();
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
    pub fn describe(self, decoded: Beats, pulse: &Pulse) -> Beats {
        let meter_of = |labels: &Labels| match &labels.positions {
            Some(_) => meter(labels, pulse, &self.grids),
            None => decoded.meter.filter(|_| !labels.times.is_empty()),
        };
        let mut sections: Vec<Section> = Vec::new();
        let mut expected_hits = 0.0;
        for span in &self.spans {
            let beats = heard::within(&self.labels.times, &span.seconds);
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

            let confidence = confidence::estimate(pulse, &labels.times);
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
        exact.or_else(|| grid::period(times).map(|period| 60.0 / period))
    }
}

/// The meter of beats with bars. A loop of one bar has no bar that ends, but its grid knows the length.
fn meter(labels: &Labels, pulse: &Pulse, grids: &[Grid]) -> Option<Meter> {
    crate::meter::of(pulse, labels).or_else(|| Some(Meter { numerator: grids.first()?.beats_per_bar?, denominator: 4 }))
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
