//! The pictures of `track --plot` and `train`. Sizes and places are in pixels.

mod canvas;
mod panel;

use canvas::{Canvas, Colour, LETTER_WIDTH, Point};
use ictus::train::Losses;
use ictus::{Activations, Beats, Meter};
use ictus_data::Labels;
use panel::{INK, Panel, highest, span};
use std::ops::Range;

pub use canvas::check_name;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const BLUE: Colour = [0, 114, 178];
const VERMILION: Colour = [213, 94, 0];
const GREEN: Colour = [0, 158, 115];
const ORANGE: Colour = [230, 159, 0];
const PURPLE: Colour = [204, 121, 167];
const MEMBER_COLOURS: [Colour; 6] = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, [86, 180, 233]];
const WAVE_GREY: Colour = [190, 195, 200];

const LEFT_MARGIN: f32 = 64.0;
const RIGHT_MARGIN: f32 = 24.0;
const THIN: f32 = 1.0;
const MEDIUM: f32 = 1.5;
const THICK: f32 = 2.0;

/// Waveform with beats, activations, sections, and the tempo curve, from `start` on.
pub fn track(name: &str, activations: &Activations, beats: &Beats, reference: Option<&Labels>, start: f64) -> Canvas {
    const PIXELS_A_SECOND: f64 = 20.0;
    const WIDTHS: Range<f64> = 1100.0..6000.0;
    const HEIGHT: u32 = 590;
    const HEADING_ROW: f32 = 16.0;
    const WAVE_ROWS: Range<f32> = 56.0..186.0;
    const ACTIVATION_ROWS: Range<f32> = 220.0..330.0;
    const SECTION_ROWS: Range<f32> = 366.0..400.0;
    const TEMPO_ROWS: Range<f32> = 436.0..546.0;
    const SHORTEST_SECONDS: f64 = 0.1;

    let width = ((beats.duration - start) * PIXELS_A_SECOND).clamp(WIDTHS.start, WIDTHS.end) as f32;
    let mut canvas = Canvas::new(width as u32, HEIGHT);
    // Each drawing fits the vertical range to its own data.
    let panel = |down: Range<f32>| Panel {
        across: LEFT_MARGIN..width - RIGHT_MARGIN,
        down,
        x: start..beats.duration.max(start + SHORTEST_SECONDS),
        y: 0.0..1.0,
    };
    canvas.text(INK, (LEFT_MARGIN, HEADING_ROW), &format!("{name}: {}", summary(beats)));
    draw_waveform(&mut canvas, panel(WAVE_ROWS), activations, beats, reference);
    draw_activations(&mut canvas, panel(ACTIVATION_ROWS), activations);
    draw_sections(&mut canvas, panel(SECTION_ROWS), beats);
    draw_tempo(&mut canvas, panel(TEMPO_ROWS), &beats.times);
    canvas
}

fn summary(beats: &Beats) -> String {
    beats.bpm.map_or("no beats".to_owned(), |bpm| description(bpm, beats.meter, beats.confidence))
}

fn description(bpm: f64, meter: Option<Meter>, confidence: f64) -> String {
    let meter = meter.map_or(String::new(), |meter| format!("{meter}, "));
    format!("{bpm:.2} BPM, {meter}confidence {confidence:.2}")
}

fn draw_waveform(
    canvas: &mut Canvas,
    mut panel: Panel,
    activations: &Activations,
    beats: &Beats,
    reference: Option<&Labels>,
) {
    /// How far the marks reach, as shares of the loudest sample.
    const DOWNBEAT_REACH: f64 = 1.15;
    const BEAT_REACH: f64 = 0.8;
    /// Gives silence a scale.
    const QUIETEST: f32 = 1e-6;

    let envelope = activations.envelope();
    let loudest = highest(envelope, QUIETEST);
    panel.y = -DOWNBEAT_REACH * loudest..DOWNBEAT_REACH * loudest;
    panel.title(canvas, if reference.is_some() { "labels above, and beats below" } else { "waveform and beats" });
    for peak in panel.peaks(envelope, activations.beat().len() as f64 / activations.frame_rate()) {
        canvas.line(WAVE_GREY, MEDIUM, [panel.at(peak.time, -peak.value), panel.at(peak.time, peak.value)]);
    }
    // `ends` are those of each stroke, as shares of its reach.
    let mut draw = |Labels { times, positions }: &Labels, ends: [f64; 2]| {
        for (index, &time) in times.iter().enumerate().filter(|(_, time)| panel.x.contains(time)) {
            let is_downbeat = positions.as_ref().is_some_and(|positions| positions[index] == 1);
            let (colour, width, reach) =
                if is_downbeat { (VERMILION, THICK, DOWNBEAT_REACH) } else { (BLUE, THIN, BEAT_REACH) };
            canvas.line(colour, width, ends.map(|end| panel.at(time, end * reach * loudest)));
        }
    };
    draw(&beats.labels(), [-1.0, if reference.is_some() { 0.0 } else { 1.0 }]);
    reference.into_iter().for_each(|labels| draw(labels, [0.0, 1.0]));
    panel.legend(canvas, &[(BLUE, "beat".into()), (VERMILION, "downbeat".into())]);
}

fn draw_activations(canvas: &mut Canvas, mut panel: Panel, activations: &Activations) {
    panel.y = 0.0..highest(activations.beat(), 1.0);
    panel.title(canvas, "activations");
    panel.y_axis(canvas);
    let mut draw = |values: &[f32], colour: Colour| {
        let peaks = panel.peaks(values, values.len() as f64 / activations.frame_rate());
        canvas.line(colour, THIN, peaks.iter().map(|peak| panel.at(peak.time, peak.value)));
    };
    draw(activations.beat(), BLUE);
    if let Some(downbeat) = activations.downbeat() {
        draw(downbeat, VERMILION);
    }
}

/// A bar for each section, under as much of its description as fits, and a tick for each grid's anchor.
fn draw_sections(canvas: &mut Canvas, panel: Panel, beats: &Beats) {
    /// Heights, as shares of the panel's.
    const BAR_LEVEL: f64 = 0.15;
    const TEXT_LEVEL: f64 = 0.7;
    const ANCHOR_LEVEL: f64 = 0.35;
    const BAR_THICKNESS: f32 = 6.0;
    const TEXT_INDENT: f32 = 5.0;

    panel.title(canvas, "sections");
    for section in &beats.sections {
        let colour = if section.steady { GREEN } else { ORANGE };
        let [left, right] = [section.start, section.end].map(|time| panel.at(time, BAR_LEVEL));
        canvas.line(colour, BAR_THICKNESS, [left, right]);
        canvas.line(colour, MEDIUM, [panel.at(section.start, 0.0), panel.at(section.start, 1.0)]);

        let room = ((right.0 - left.0 - TEXT_INDENT) / LETTER_WIDTH) as usize;
        let texts = [description(section.bpm, section.meter, section.confidence), format!("{:.2}", section.bpm)];
        if let Some(text) = texts.iter().find(|text| text.len() <= room) {
            canvas.text(INK, (left.0 + TEXT_INDENT, panel.at(section.start, TEXT_LEVEL).1), text);
        }
    }
    for grid in &beats.grids {
        canvas.line(INK, THICK, [panel.at(grid.start, 0.0), panel.at(grid.start, ANCHOR_LEVEL)]);
    }
    for &phrase in &beats.phrases {
        canvas.line(PURPLE, BAR_THICKNESS, [panel.at(phrase, 0.0), panel.at(phrase, ANCHOR_LEVEL)]);
    }
    let mut legend = vec![(GREEN, "steady".into()), (ORANGE, "not steady".into())];
    legend.extend(beats.grids.first().map(|_| (INK, "anchor".into())));
    legend.extend(beats.phrases.first().map(|_| (PURPLE, "phrase".into())));
    panel.legend(canvas, &legend);
}

fn draw_tempo(canvas: &mut Canvas, mut panel: Panel, times: &[f64]) {
    const LEAST_ROOM_BPM: f64 = 5.0;
    // Over two beats, which halves the jitter of single gaps.
    let curve: Vec<(f64, f64)> =
        times.array_windows().map(|&[before, time, after]| (time, 2.0 * 60.0 / (after - before))).collect();
    panel.y = span(curve.iter().map(|&(_, bpm)| bpm), LEAST_ROOM_BPM);
    panel.title(canvas, "tempo (BPM)");
    if !curve.is_empty() {
        panel.y_axis(canvas);
    }
    canvas.line(GREEN, MEDIUM, curve.iter().map(|&(time, bpm)| panel.at(time, bpm)));
    panel.x_axis(canvas, "seconds");
}

const CURVES_WIDTH: f32 = 900.0;

/// Each member's losses and scores by epoch.
pub fn curves(members: &[Losses]) -> Canvas {
    const PANEL_HEIGHT: f32 = 224.0;
    const TOP: f32 = 32.0;
    const BOTTOM: f32 = 46.0;
    type Part = fn(&Losses) -> &[f32];

    let mut parts: Vec<(&str, Part)> = vec![
        ("training loss", |losses| &losses.training),
        ("validation loss", |losses| &losses.validation),
        ("validation beat F", |losses| &losses.beat_f),
        ("validation downbeat F", |losses| &losses.downbeat_f),
    ];
    parts.retain(|(_, part)| members.iter().flat_map(part).any(|value| value.is_finite()));
    let mut canvas = Canvas::new(CURVES_WIDTH as u32, PANEL_HEIGHT as u32 * parts.len().max(1) as u32);
    for (index, (title, part)) in parts.into_iter().enumerate() {
        let top = index as f32 * PANEL_HEIGHT;
        draw_losses(&mut canvas, title, top + TOP..top + PANEL_HEIGHT - BOTTOM, members, part);
    }
    canvas
}

fn draw_losses(canvas: &mut Canvas, title: &str, down: Range<f32>, members: &[Losses], part: fn(&Losses) -> &[f32]) {
    const LEAST_ROOM: f64 = 0.001;
    const DOT: f32 = 4.0;

    let epochs = members.iter().map(|losses| losses.training.len()).max().unwrap_or(0);
    let panel = Panel {
        across: LEFT_MARGIN..CURVES_WIDTH - RIGHT_MARGIN,
        down,
        x: 0.5..epochs as f64 + 0.5,
        y: span(members.iter().flat_map(part).map(|&loss| f64::from(loss)), LEAST_ROOM),
    };
    panel.title(canvas, title);
    panel.y_axis(canvas);
    for (losses, colour) in members.iter().zip(MEMBER_COLOURS.into_iter().cycle()) {
        let points: Vec<Point> = (1..)
            .zip(part(losses))
            .filter(|(_, value)| value.is_finite())
            .map(|(epoch, &loss)| panel.at(f64::from(epoch), f64::from(loss)))
            .collect();
        for &(x, y) in &points {
            canvas.line(colour, DOT, [(x - DOT / 2.0, y), (x + DOT / 2.0, y)]);
        }
        canvas.line(colour, MEDIUM, points);
    }
    let entry = |(losses, colour): (&Losses, Colour)| (colour, format!("member {}", losses.member));
    panel.legend(canvas, &members.iter().zip(MEMBER_COLOURS).map(entry).collect::<Vec<_>>());
    panel.x_axis(canvas, "epoch");
}
