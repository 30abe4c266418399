//! How sure a mean is, by Student's t.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The share of the distribution that lies below the top of a 95% interval.
const UPPER_QUANTILE: f64 = 0.975;

/// The mean of some values. With fewer than two, the rest is unknown.
pub struct Mean {
    pub value: f64,
    /// Half the width of its 95% interval.
    pub margin: Option<f64>,
    /// The two-sided chance of a mean this far from zero, if the true one were zero.
    pub p_value: Option<f64>,
}

impl Mean {
    /// `None` without values.
    pub fn of(values: &[f64]) -> Option<Self> {
        let count = values.len() as f64;
        let value = (count > 0.0).then(|| values.iter().sum::<f64>() / count)?;
        let error = (values.iter().map(|one| (one - value).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt();
        let student = StudentsT::new(0.0, 1.0, count - 1.0).ok();
        let p_value = |student: StudentsT| {
            if error > 0.0 { 2.0 * student.sf(value.abs() / error) } else { f64::from(value == 0.0) }
        };
        Some(Self {
            value,
            margin: student.map(|student| error * student.inverse_cdf(UPPER_QUANTILE)),
            p_value: student.map(p_value),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The differences of Student's own example, from Cushny and Peebles.
    #[test]
    fn the_sleep_data_has_its_published_interval() {
        let mean = Mean::of(&[1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4]).unwrap();
        assert!((mean.value - 1.58).abs() < 1e-9 && (mean.margin.unwrap() - 0.879886).abs() < 1e-5);
        assert!((mean.p_value.unwrap() - 0.002833).abs() < 1e-6);
        assert_eq!(Mean::of(&[0.5]).unwrap().margin, None);
    }
}
