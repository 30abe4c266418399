//! Slips of the hand that labels show by themselves, without the sound.

/// No two beats are this near.
const SHORTEST_GAP_SECONDS: f64 = 0.1;
/// Gaps within this share of each other are of one tempo. A missing or an extra beat shows only between two such gaps on
/// each side, since rubato may do anything.
const SAME_GAP: f64 = 0.1;

/// The first beat with each kind of slip, and the cause.
pub(super) fn find(times: &[f64], positions: Option<&[u32]>) -> Vec<(usize, String)> {
    let gaps: Vec<f64> = times.array_windows().map(|[before, after]| after - before).collect();
    let is_about = |gap: f64, usual: f64| (gap - usual).abs() <= SAME_GAP * usual;
    let usual = |sides: [f64; 4]| {
        Some(sides.iter().sum::<f64>() / 4.0).filter(|&mean| sides.iter().all(|&gap| is_about(gap, mean)))
    };

    let crowded = (1..).zip(&gaps).filter(|(_, gap)| **gap < SHORTEST_GAP_SECONDS);
    let crowded =
        crowded.map(|(beat, gap)| (beat, format!("a doubled beat, {:.0} ms after the one before", 1e3 * gap)));
    let missing = (3..).zip(gaps.array_windows()).filter_map(|(beat, &[a, b, gap, c, d])| {
        let usual = usual([a, b, c, d])?;
        let beats = (gap / usual).round();
        (beats >= 2.0 && is_about(gap - (beats - 1.0) * usual, usual))
            .then(|| (beat, format!("missing beats: {} before this one", beats - 1.0)))
    });
    let extra = (3..).zip(gaps.array_windows()).filter_map(|(beat, &[a, b, early, late, c, d])| {
        let is_extra = is_about(early + late, usual([a, b, c, d])?) && early.min(late) >= SHORTEST_GAP_SECONDS;
        is_extra.then(|| (beat, "a doubled beat, between two that keep the tempo".to_owned()))
    });
    let places = || (1..).zip(positions.unwrap_or_default().array_windows());
    let bars_of_one = places()
        .filter(|(_, pair)| **pair == [1, 1])
        .map(|(beat, _)| (beat, "a malformed bar: two downbeats in a row".to_owned()));
    let miscounted = places().filter(|(_, [before, place])| *place != 1 && *place != before + 1);
    let miscounted =
        miscounted.map(|(beat, [before, place])| (beat, format!("a malformed bar: place {place} follows {before}")));

    let mut slips = Vec::from_iter(
        [first(crowded), first(missing), first(extra), first(bars_of_one), first(miscounted)].into_iter().flatten(),
    );
    slips.sort();
    slips
}

/// It says how many more there are.
fn first(mut slips: impl Iterator<Item = (usize, String)>) -> Option<(usize, String)> {
    let (beat, cause) = slips.next()?;
    Some(match slips.count() {
        0 => (beat, cause),
        more => (beat, format!("{cause}, and {more} more like it")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_slip_is_named_at_its_beat_and_a_change_of_tempo_is_none() {
        let even: Vec<f64> = (0..20).map(|beat| 0.5 * f64::from(beat)).collect();
        let with = |time: f64| [&even[..9], &[time], &even[9..]].concat();
        let named = |times: &[f64], positions| {
            find(times, positions).into_iter().map(|(beat, cause)| format!("{beat} {cause}")).collect::<Vec<_>>()
        };
        assert_eq!(named(&[&even[..9], &even[11..]].concat(), None), ["9 missing beats: 2 before this one"]);
        assert_eq!(named(&with(4.01), None), ["9 a doubled beat, 10 ms after the one before"]);
        assert_eq!(named(&with(4.25), None), ["9 a doubled beat, between two that keep the tempo"]);
        assert_eq!(
            named(&even[..5], Some(&[1, 2, 2, 2, 1])),
            ["2 a malformed bar: place 2 follows 2, and 1 more like it"]
        );
        assert_eq!(named(&[&even[..], &[10.5, 11.5, 12.5, 13.5]].concat(), None), [""; 0]);
    }
}
