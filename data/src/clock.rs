//! Times as people type them.

use crate::{Error, Result};

/// From seconds, `minutes:seconds` or `hours:minutes:seconds`, with a decimal point or comma.
pub fn seconds(text: &str) -> Result<f64> {
    let parse = || {
        let mut fields = text.trim().rsplit(':');
        let mut seconds: f64 = fields.next()?.replace(',', ".").parse().ok()?;
        let mut unit = 60.0;
        for field in fields.by_ref().take(2) {
            // Only the first field may pass sixty.
            (0.0..unit).contains(&seconds).then_some(())?;
            seconds += unit * f64::from(field.parse::<u32>().ok()?);
            unit *= 60.0;
        }
        fields.next().is_none().then_some(seconds)
    };
    parse().ok_or_else(|| Error::invalid(format!("`{text}` is not a time such as 65.2 or 1:05.2")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn minutes_and_hours_come_before_colons() {
        assert_eq!(
            ["65.25", "1:05.25", " 0:01:05,25", "90:00"].map(|text| seconds(text).unwrap()),
            [65.25, 65.25, 65.25, 5400.0]
        );
        assert!(["", "1:75", "1:-5", "-1:05", "1:2:3:4", "1.5:00"].iter().all(|text| seconds(text).is_err()));
    }
}
