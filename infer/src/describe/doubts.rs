//! The reasons for which a result is worth a listen.

use crate::Beats;
use crate::beats::bar_lengths;
use crate::times::tempo_difference;

/// These were chosen on the validation sets, to name most wrong results and few right ones.
const LIKELY_CHANCE: f64 = 0.3;
const SURE_CONFIDENCE: f64 = 0.85;
const SURE_MARGIN: f64 = 0.1;
/// Tags are often whole numbers, so one this near is the same tempo.
const TAG_BPM: f64 = 1.0;
/// Sections whose tempi differ by more than this share have a change between them.
const SAME_TEMPO: f64 = 0.02;

/// In words. `tagged_bpm` is what the file's tag says.
pub fn reasons(beats: &Beats, tagged_bpm: Option<f64>) -> Vec<&'static str> {
    let Some(bpm) = beats.bpm else { return vec!["no beats"] };
    let positions = beats.positions.as_deref().unwrap_or_default();
    let lengths = bar_lengths(positions);
    let has_gap = beats.sections.array_windows().any(|[one, next]| one.end < next.start)
        || beats.warnings.iter().any(|warning| warning.starts_with(super::gaps::NO_BEATS));
    let changes =
        beats.sections.iter().any(|section| !section.steady || tempo_difference(section.bpm, bpm) > SAME_TEMPO);
    let all = [
        ("two likely tempi", beats.alternatives.iter().any(|other| other.chance >= LIKELY_CHANCE)),
        ("disagrees with its tag", tagged_bpm.is_some_and(|tag| (tag - bpm).abs() > TAG_BPM)),
        ("unsure beats", beats.confidence < SURE_CONFIDENCE),
        ("unsure downbeat", beats.downbeat_margin.is_some_and(|margin| margin < SURE_MARGIN)),
        ("tempo changes", changes),
        ("odd bar", crate::bars::runs(positions, &lengths).len() > 1),
        ("a stretch without beats", has_gap),
    ];
    all.into_iter().filter(|(_, holds)| *holds).map(|(reason, _)| reason).collect()
}
