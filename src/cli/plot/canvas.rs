//! Lines and text, written as SVG or PNG.

use ictus::{Error, ErrorKind, Result};
use ictus_data::files;
use ictus_data::overwrite::Outputs;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};
use std::path::Path;
use tiny_skia::{Paint, PathBuilder, Pixmap, Stroke, Transform};

pub type Colour = [u8; 3];
pub type Point = (f32, f32);

/// Text is monospaced, so that its width is known without a font.
pub const LETTER_WIDTH: f32 = get_raster_width(FontWeight::Regular, RasterHeight::Size16) as f32;
const LETTER_HEIGHT: f32 = 16.0;
/// SVG places text by its baseline, which lies this far below its middle.
const BASELINE_DROP: f32 = 4.0;
/// Red, green, blue and opacity.
const BYTES_A_PIXEL: usize = 4;

enum Shape {
    Line {
        points: Vec<Point>,
        width: f32,
    },
    /// From its left end, centred in height.
    Text {
        at: Point,
        text: String,
    },
}

pub struct Canvas {
    width: u32,
    height: u32,
    shapes: Vec<(Colour, Shape)>,
}

pub fn check_name(path: &Path) -> Result<()> {
    if files::has_extension(path, &["png", "svg"]) {
        Ok(())
    } else {
        Err(Error::invalid("a plot is a .png or .svg file").in_file(path))
    }
}

impl Canvas {
    pub fn new(width: u32, height: u32) -> Self {
        Self { width, height, shapes: Vec::new() }
    }

    pub fn line(&mut self, colour: Colour, width: f32, points: impl IntoIterator<Item = Point>) {
        self.shapes.push((colour, Shape::Line { points: points.into_iter().collect(), width }));
    }

    pub fn text(&mut self, colour: Colour, at: Point, text: &str) {
        // XML cannot hold these, and a file's name can.
        let text = text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), "?");
        self.shapes.push((colour, Shape::Text { at, text }));
    }

    pub fn write(&self, path: &Path, outputs: &Outputs) -> Result<()> {
        let bytes = if files::has_extension(path, &["svg"]) {
            self.svg().into_bytes()
        } else {
            self.png().map_err(|error| error.in_file(path))?
        };
        outputs.write(path, &bytes)
    }

    fn svg(&self) -> String {
        let Self { width, height, .. } = self;
        let size = format!(r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}""#);
        let style = r#"font-family="monospace" font-size="11.6" stroke-linejoin="round""#;
        let mut lines = vec![
            format!(r#"<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>"#),
            r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        ];
        lines.extend(self.shapes.iter().map(|(colour, shape)| svg_element(*colour, shape)));
        lines.join("\n") + "\n</svg>\n"
    }

    fn png(&self) -> Result<Vec<u8>> {
        let mut image = Pixmap::new(self.width, self.height).expect("a plot has a size");
        image.fill(tiny_skia::Color::WHITE);
        for (colour, shape) in &self.shapes {
            match shape {
                Shape::Line { points, width } => stroke(&mut image, *colour, points, *width),
                Shape::Text { at, text } => print(&mut image, *colour, *at, text),
            }
        }
        image.encode_png().map_err(|cause| Error::new(ErrorKind::Io, cause))
    }
}

fn svg_element([red, green, blue]: Colour, shape: &Shape) -> String {
    let colour = format!("rgb({red},{green},{blue})");
    match shape {
        Shape::Line { points, width } => {
            let points = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ");
            format!(r#"<polyline fill="none" stroke="{colour}" stroke-width="{width}" points="{points}"/>"#)
        }
        Shape::Text { at: (x, y), text } => {
            let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            format!(r#"<text x="{x:.1}" y="{:.1}" fill="{colour}">{text}</text>"#, y + BASELINE_DROP)
        }
    }
}

fn stroke(image: &mut Pixmap, [red, green, blue]: Colour, points: &[Point], width: f32) {
    let mut path = PathBuilder::new();
    for (index, &(x, y)) in points.iter().enumerate() {
        if index == 0 { path.move_to(x, y) } else { path.line_to(x, y) }
    }
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    if let Some(path) = path.finish() {
        image.stroke_path(
            &path,
            &paint,
            &Stroke { width, line_join: tiny_skia::LineJoin::Round, ..Stroke::default() },
            Transform::identity(),
            None,
        );
    }
}

fn print(image: &mut Pixmap, colour: Colour, (x, y): Point, text: &str) {
    let width = image.width() as usize;
    let top = (y - LETTER_HEIGHT / 2.0) as usize;
    let glyph = |letter: char| get_raster(letter, FontWeight::Regular, RasterHeight::Size16);
    for (index, raster) in text.chars().filter_map(|letter| glyph(letter).or_else(|| glyph('?'))).enumerate() {
        let left = (x + index as f32 * LETTER_WIDTH) as usize;
        for (row, inks) in (top..).zip(raster.raster()) {
            for (column, &ink) in (left..width).zip(inks.iter()) {
                let pixel = image.data_mut().iter_mut().skip(BYTES_A_PIXEL * (row * width + column));
                for (channel, wanted) in pixel.zip(colour) {
                    *channel = blend(*channel, wanted, ink);
                }
            }
        }
    }
}

fn blend(below: u8, above: u8, opacity: u8) -> u8 {
    let sum = u32::from(below) * u32::from(u8::MAX - opacity) + u32::from(above) * u32::from(opacity);
    (sum / u32::from(u8::MAX)) as u8
}
