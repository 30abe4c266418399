//! Video frame rates, and their time code (SMPTE ST 12-1).

use ictus_data::{Error, Result};
use std::str::FromStr;

const MOST_FRAMES: u64 = 240;
/// NTSC's rates are a whole number times 1000 / 1001.
const NTSC: f64 = 1000.0 / 1001.0;

/// Frames a second of video. As text it is a number, such as `25` or `23.976`. At 29.97 and 59.94 the time code drops
/// frame numbers to keep up with the clock, unless `ndf` follows the number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VideoRate {
    /// Frame numbers in a second of time code.
    nominal: u64,
    is_ntsc: bool,
    pub(super) drops_frames: bool,
}

impl Default for VideoRate {
    fn default() -> Self {
        Self { nominal: 25, is_ntsc: false, drops_frames: false }
    }
}

impl FromStr for VideoRate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let lower = text.to_lowercase().replace(',', ".");
            let number = lower.trim_end_matches(|letter: char| letter.is_alphabetic());
            let rate = match number.trim().split_once('/') {
                Some((frames, seconds)) => frames.parse::<f64>().ok()? / seconds.parse::<f64>().ok()?,
                None => number.trim().parse().ok()?,
            };
            let nominal = Some(rate.round() as u64).filter(|nominal| (1..=MOST_FRAMES).contains(nominal))?;
            let is_ntsc = rate != nominal as f64;
            let can_drop = is_ntsc && nominal.is_multiple_of(30);
            let drops_frames = match &lower[number.len()..] {
                "" => can_drop,
                "df" if can_drop => true,
                "ndf" => false,
                _ => return None,
            };
            (!is_ntsc || (rate - nominal as f64 * NTSC).abs() < 0.006).then_some(Self {
                nominal,
                is_ntsc,
                drops_frames,
            })
        };
        parse().ok_or_else(|| {
            Error::invalid(format!("`{text}` is not a video rate such as 24, 23.976, 29.97 or 29.97ndf"))
        })
    }
}

impl VideoRate {
    /// A frame lasts the first number over the second, in seconds.
    pub(super) fn frame_fraction(self) -> (u64, u64) {
        if self.is_ntsc { (1001, 1000 * self.nominal) } else { (1, self.nominal) }
    }

    pub(super) fn frames_a_second(self) -> f64 {
        let (numerator, denominator) = self.frame_fraction();
        denominator as f64 / numerator as f64
    }

    /// The nearest frame.
    pub(super) fn frame(self, seconds: f64) -> u64 {
        (seconds * self.frames_a_second()).round() as u64
    }

    /// The time code of a frame, on a timeline that starts at `first_hour`.
    pub(super) fn time_code(self, frame: u64, first_hour: u64) -> String {
        // The first numbers of each minute are left out, but for every tenth minute.
        let dropped = if self.drops_frames { self.nominal / 15 } else { 0 };
        let minute = 60 * self.nominal - dropped;
        let ten_minutes = 10 * minute + dropped;
        let drops = 9 * (frame / ten_minutes) + (frame % ten_minutes).saturating_sub(dropped) / minute;
        let number = frame + dropped * drops;
        let seconds = number / self.nominal;
        let separator = if self.drops_frames { ';' } else { ':' };
        let (hours, minutes) = (first_hour + seconds / 3600, seconds / 60 % 60);
        format!("{hours:02}:{minutes:02}:{:02}{separator}{:02}", seconds % 60, number % self.nominal)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drop_frame_time_code_is_a_count_that_skips_two_numbers_in_nine_minutes_of_ten() {
        let rate: VideoRate = "29.97".parse().unwrap();
        let numbers = (0..1260u64).flat_map(|second| (0..30).map(move |number| (second, number)));
        let kept = numbers.filter(|&(second, number)| number >= 2 || second % 60 != 0 || second % 600 == 0);
        for (frame, (second, number)) in (0..).zip(kept) {
            assert_eq!(rate.time_code(frame, 1), format!("01:{:02}:{:02};{number:02}", second / 60, second % 60));
        }
        assert_eq!("30000/1001ndf".parse::<VideoRate>().unwrap().time_code(1800, 0), "00:01:00:00");
        assert!(["25df", "24.5", "0", "fast", "nan"].iter().all(|text| text.parse::<VideoRate>().is_err()));
    }
}
