//! A pair of axes on a canvas.

use super::canvas::{Canvas, Colour, LETTER_WIDTH, Point};
use std::ops::Range;

pub const INK: Colour = [40, 40, 40];
const AXIS: Colour = [150, 155, 160];
const GRID: Colour = [228, 228, 228];

/// Distances from a panel's edge, in pixels.
const TITLE_RISE: f32 = 12.0;
const Y_LABEL_GAP: f32 = 8.0;
const TICK_LENGTH: f32 = 4.0;
const X_LABEL_DROP: f32 = 14.0;
const AXIS_NAME_DROP: f32 = 32.0;

const PIXELS_AN_X_TICK: f64 = 90.0;
const Y_TICKS: f64 = 4.0;
/// The room above and below a curve, as a share of its range.
const HEADROOM: f64 = 0.08;

/// A box of pixels, and the ranges of data that it shows.
pub struct Panel {
    pub across: Range<f32>,
    pub down: Range<f32>,
    pub x: Range<f64>,
    pub y: Range<f64>,
}

/// The highest value within one column of pixels.
pub struct Peak {
    pub time: f64,
    pub value: f64,
}

impl Panel {
    fn width(&self) -> f32 {
        self.across.end - self.across.start
    }

    /// The pixel of a point of data, kept within the box.
    pub fn at(&self, x: f64, y: f64) -> Point {
        let share =
            |value: f64, range: &Range<f64>| ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0) as f32;
        let height = self.down.end - self.down.start;
        (self.across.start + share(x, &self.x) * self.width(), self.down.end - share(y, &self.y) * height)
    }

    pub fn title(&self, canvas: &mut Canvas, title: &str) {
        canvas.text(INK, (self.across.start, self.down.start - TITLE_RISE), title);
    }

    /// Grid lines with their values.
    pub fn y_axis(&self, canvas: &mut Canvas) {
        for (value, label) in ticks(&self.y, Y_TICKS) {
            let (left, height) = self.at(self.x.start, value);
            canvas.line(GRID, 1.0, [(left, height), (self.across.end, height)]);
            canvas.text(INK, (left - Y_LABEL_GAP - text_width(&label), height), &label);
        }
    }

    /// A base line with ticks at whole numbers, and its name.
    pub fn x_axis(&self, canvas: &mut Canvas, name: &str) {
        canvas.line(AXIS, 1.0, [(self.across.start, self.down.end), (self.across.end, self.down.end)]);
        for (value, label) in ticks(&self.x, f64::from(self.width()) / PIXELS_AN_X_TICK) {
            if value.fract() == 0.0 {
                let (x, y) = self.at(value, self.y.start);
                canvas.line(AXIS, 1.0, [(x, y), (x, y + TICK_LENGTH)]);
                canvas.text(INK, (x - 0.5 * text_width(&label), y + X_LABEL_DROP), &label);
            }
        }
        let left = 0.5 * (self.across.start + self.across.end - text_width(name));
        canvas.text(INK, (left, self.down.end + AXIS_NAME_DROP), name);
    }

    /// Names in their colours, ending above the right edge.
    pub fn legend(&self, canvas: &mut Canvas, entries: &[(Colour, String)]) {
        let mut right = self.across.end;
        for (colour, name) in entries.iter().rev() {
            let left = right - text_width(name);
            canvas.text(*colour, (left, self.down.start - TITLE_RISE), name);
            right = left - text_width("  ");
        }
    }

    /// `values`, which last `seconds`, thinned to about one a pixel so that no peak is lost.
    pub fn peaks(&self, values: &[f32], seconds: f64) -> Vec<Peak> {
        let frame = |time: f64| ((time / seconds * values.len() as f64).round() as usize).min(values.len());
        let shown = frame(self.x.start)..frame(self.x.end);
        let frames_a_pixel = (shown.len() / self.width() as usize).max(1);
        let peak = |(column, frames): (usize, &[f32])| {
            let middle = (shown.start + column * frames_a_pixel) as f64 + 0.5 * (frames_a_pixel - 1) as f64;
            Peak { time: middle * seconds / values.len() as f64, value: highest(frames, 0.0) }
        };
        values[shown.clone()].chunks(frames_a_pixel).enumerate().map(peak).collect()
    }
}

pub fn highest(values: &[f32], at_least: f32) -> f64 {
    f64::from(values.iter().copied().fold(at_least, f32::max))
}

fn text_width(text: &str) -> f32 {
    LETTER_WIDTH * text.len() as f32
}

/// At most about `count` round values within `range`, with their text.
fn ticks(range: &Range<f64>, count: f64) -> Vec<(f64, String)> {
    /// Keeps a tick that falls on the end of the range, but for rounding.
    const SLACK: f64 = 1e-9;
    // The step is 1, 2, 5 or 10 times a power of ten.
    let rough_step = (range.end - range.start) / count;
    let unit = 10f64.powf(rough_step.log10().floor());
    let step = unit * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * unit >= rough_step).unwrap_or(10.0);
    let digits = (-step.log10()).ceil().max(0.0) as usize;
    let first = (range.start / step).ceil() as i64;
    let last = (range.end / step + SLACK).floor() as i64;
    (first..=last).map(|index| index as f64 * step).map(|value| (value, format!("{value:.digits$}"))).collect()
}

/// The range of `values`, with room around it, and not below zero.
pub fn span(values: impl Iterator<Item = f64>, least_room: f64) -> Range<f64> {
    let finite: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    let low = finite.iter().copied().reduce(f64::min).unwrap_or(0.0);
    let high = finite.iter().copied().reduce(f64::max).unwrap_or(1.0);
    let room = (HEADROOM * (high - low)).max(least_room);
    (low - room).max(0.0)..high + room
}
