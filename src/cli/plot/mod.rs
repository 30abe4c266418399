//! The pictures of `track --plot` and `train`.

mod canvas;

use canvas::{Canvas, Colour, LETTER_WIDTH, Point};
use ictus::train::Losses;
use ictus::{Activations, Beats};
use std::ops::Range;

pub use canvas::check_name;

const INK: Colour = [40, 40, 40];
const GREY: Colour = [150, 155, 160];
const FAINT: Colour = [228, 228, 228];
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [Colour; 6] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];
const MARGIN: f32 = 64.0;

/// A box of pixels, and the ranges of data that it shows.
struct Panel {
    across: Range<f32>,
    down: Range<f32>,
    x: Range<f64>,
    y: Range<f64>,
}

impl Panel {
    fn at(&self, x: f64, y: f64) -> Point {
        let share =
            |value: f64, range: &Range<f64>| ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0) as f32;
        (
            self.across.start + share(x, &self.x) * (self.across.end - self.across.start),
            self.down.end - share(y, &self.y) * (self.down.end - self.down.start),
        )
    }

    /// Draws the title, and grid lines with their values.
    fn frame(&self, canvas: &mut Canvas, title: &str, y_ticks: bool) {
        canvas.text(INK, (self.across.start, self.down.start - 12.0), title);
        for (value, label) in ticks(&self.y, 4.0).into_iter().filter(|_| y_ticks) {
            let (left, height) = self.at(self.x.start, value);
            canvas.line(FAINT, 1.0, [(left, height), (self.across.end, height)]);
            canvas.text(INK, (left - 8.0 - LETTER_WIDTH * label.len() as f32, height), &label);
        }
    }

    fn x_axis(&self, canvas: &mut Canvas, name: &str) {
        canvas.line(GREY, 1.0, [(self.across.start, self.down.end), (self.across.end, self.down.end)]);
        for (value, label) in ticks(&self.x, f64::from(self.across.end - self.across.start) / 90.0)
            .into_iter()
            .filter(|(value, _)| value.fract() == 0.0)
        {
            let (x, y) = self.at(value, self.y.start);
            canvas.line(GREY, 1.0, [(x, y), (x, y + 4.0)]);
            canvas.text(INK, (x - 0.5 * LETTER_WIDTH * label.len() as f32, y + 14.0), &label);
        }
        canvas.text(
            INK,
            (0.5 * (self.across.start + self.across.end - LETTER_WIDTH * name.len() as f32), self.down.end + 32.0),
            name,
        );
    }

    /// The highest of `values` in each column of pixels, as (x, value), so that no peak is lost.
    fn columns(&self, values: &[f32], seconds: f64) -> Vec<(f64, f64)> {
        let size = (values.len() / (self.across.end - self.across.start) as usize).max(1);
        let column = |(index, values): (usize, &[f32])| {
            ((index * size) as f64 + 0.5 * (size - 1) as f64, values.iter().copied().fold(0.0, f32::max))
        };
        values
            .chunks(size)
            .enumerate()
            .map(column)
            .map(|(frame, top)| (frame * seconds / values.len() as f64, f64::from(top)))
            .collect()
    }
}

/// At most about `count` round values within `range`, with their text.
fn ticks(range: &Range<f64>, count: f64) -> Vec<(f64, String)> {
    let rough = (range.end - range.start) / count;
    let unit = 10f64.powf(rough.log10().floor());
    let step = unit * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * unit >= rough).unwrap_or(10.0);
    let digits = (-step.log10()).ceil().max(0.0) as usize;
    ((range.start / step).ceil() as i64..=(range.end / step + 1e-9).floor() as i64)
        .map(|index| index as f64 * step)
        .map(|value| (value, format!("{value:.digits$}")))
        .collect()
}

/// The range of `values`, with room around it.
fn span(values: impl Iterator<Item = f64>, least_room: f64) -> Range<f64> {
    let (low, high) = values
        .filter(|value| value.is_finite())
        .fold(None, |span, value| {
            span.map_or(Some((value, value)), |(low, high)| Some((value.min(low), value.max(high))))
        })
        .unwrap_or((0.0, 1.0));
    let room = (0.08 * (high - low)).max(least_room);
    (low - room).max(0.0)..high + room
}

fn legend(canvas: &mut Canvas, panel: &Panel, entries: &[(Colour, String)]) {
    let mut x = panel.across.end;
    for (colour, name) in entries.iter().rev() {
        x -= LETTER_WIDTH * (name.len() + 2) as f32;
        canvas.text(*colour, (x + 2.0 * LETTER_WIDTH, panel.down.start - 12.0), name);
    }
}

/// Waveform with beats, activations, and the tempo curve.
pub fn track(name: &str, activations: &Activations, beats: &Beats) -> Canvas {
    let (seconds, width) = (beats.duration.max(0.1), (beats.duration * 20.0).clamp(1100.0, 6000.0) as f32);
    let mut canvas = Canvas::new(width as u32, 520);
    let panel = |down: Range<f32>, y: Range<f64>| Panel { across: MARGIN..width - 24.0, down, x: 0.0..seconds, y };
    let tempo = beats.bpm.map_or("no beats".to_owned(), |bpm| {
        format!(
            "{bpm:.2} BPM, {}confidence {:.2}",
            beats.meter.map_or(String::new(), |meter| format!("{meter}, ")),
            beats.confidence
        )
    });
    canvas.text(INK, (MARGIN, 16.0), &format!("{name}: {tempo}"));

    let loudest = f64::from(activations.envelope().iter().copied().fold(1e-6, f32::max));
    let wave = panel(56.0..186.0, -1.15 * loudest..1.15 * loudest);
    wave.frame(&mut canvas, "waveform and beats", false);
    for (time, swing) in wave.columns(activations.envelope(), seconds) {
        canvas.line([190, 195, 200], 1.5, [wave.at(time, -swing), wave.at(time, swing)]);
    }
    for (index, &time) in beats.times.iter().enumerate() {
        let downbeat = beats.positions.as_ref().is_some_and(|positions| positions[index] == 1);
        let reach = loudest * if downbeat { 1.15 } else { 0.8 };
        canvas.line(
            COLOURS[usize::from(downbeat)],
            if downbeat { 2.0 } else { 1.0 },
            [wave.at(time, -reach), wave.at(time, reach)],
        );
    }
    legend(&mut canvas, &wave, &[(COLOURS[0], "beat".into()), (COLOURS[1], "downbeat".into())]);

    let evidence = panel(220.0..330.0, 0.0..f64::from(activations.beat().iter().copied().fold(1.0, f32::max)));
    evidence.frame(&mut canvas, "activations", true);
    for (values, colour) in [Some(activations.beat()), activations.downbeat()].into_iter().flatten().zip(COLOURS) {
        canvas.line(
            colour,
            1.0,
            evidence
                .columns(values, values.len() as f64 / activations.frame_rate())
                .into_iter()
                .map(|(time, value)| evidence.at(time, value)),
        );
    }

    // Over two beats, which halves the jitter of single gaps.
    let curve: Vec<(f64, f64)> =
        beats.times.windows(3).map(|three| (three[1], 120.0 / (three[2] - three[0]))).collect();
    let tempo = panel(366.0..476.0, span(curve.iter().map(|point| point.1), 5.0));
    tempo.frame(&mut canvas, "tempo (BPM)", !curve.is_empty());
    canvas.line(COLOURS[2], 1.5, curve.iter().map(|&(time, bpm)| tempo.at(time, bpm)));
    tempo.x_axis(&mut canvas, "seconds");
    canvas
}

/// Each member's training and validation loss by epoch.
pub fn curves(members: &[Losses]) -> Canvas {
    let mut canvas = Canvas::new(900, 560);
    let epochs = members.iter().map(|losses| losses.training.len()).max().unwrap_or(0);
    type Part = fn(&Losses) -> &Vec<f32>;
    let parts: [(&str, f32, Part); 2] =
        [("training loss", 32.0, |losses| &losses.training), ("validation loss", 296.0, |losses| &losses.validation)];
    for (title, top, part) in parts {
        let y = span(members.iter().flat_map(part).map(|&loss| f64::from(loss)), 0.001);
        let panel = Panel { across: MARGIN..876.0, down: top..top + 210.0, x: 0.5..epochs as f64 + 0.5, y };
        panel.frame(&mut canvas, title, true);
        for (losses, colour) in members.iter().zip(COLOURS.into_iter().cycle()) {
            let points: Vec<Point> =
                (1..).zip(part(losses)).map(|(epoch, &loss)| panel.at(f64::from(epoch), f64::from(loss))).collect();
            points.iter().for_each(|&(x, y)| canvas.line(colour, 4.0, [(x - 2.0, y), (x + 2.0, y)]));
            canvas.line(colour, 1.5, points);
        }
        legend(
            &mut canvas,
            &panel,
            &members
                .iter()
                .zip(COLOURS)
                .map(|(losses, colour)| (colour, format!("member {}", losses.member)))
                .collect::<Vec<_>>(),
        );
        panel.x_axis(&mut canvas, "epoch");
    }
    canvas
}
