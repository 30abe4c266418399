//! Lines and text, written as SVG or PNG.

use ictus::{Error, ErrorKind, Result};
use ictus_data::files;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};
use std::path::Path;
use tiny_skia::{Paint, PathBuilder, Pixmap, Stroke, Transform};

pub type Colour = [u8; 3];
pub type Point = (f32, f32);

/// Text is monospaced, so that its width is known without a font.
pub const LETTER_WIDTH: f32 = get_raster_width(FontWeight::Regular, RasterHeight::Size16) as f32;

enum Shape {
    Line(Vec<Point>, f32),
    /// From its left end, centred in height.
    Text(Point, String),
}

pub struct Canvas {
    size: (u32, u32),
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
        Self { size: (width, height), shapes: Vec::new() }
    }

    pub fn line(&mut self, colour: Colour, width: f32, points: impl IntoIterator<Item = Point>) {
        self.shapes.push((colour, Shape::Line(points.into_iter().collect(), width)));
    }

    pub fn text(&mut self, colour: Colour, at: Point, text: &str) {
        self.shapes.push((
            colour,
            Shape::Text(
                at,
                text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), "?"),
            ),
        ));
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let bytes = if files::has_extension(path, &["svg"]) {
            self.svg().into_bytes()
        } else {
            self.png().map_err(|error| error.in_file(path))?
        };
        files::write_atomic(path, &bytes)
    }

    fn svg(&self) -> String {
        let element = |([red, green, blue], shape): &(Colour, Shape)| match shape {
            Shape::Line(points, width) => {
                let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
                format!(
                    "<polyline fill=\"none\" stroke=\"rgb({red},{green},{blue})\" stroke-width=\"{width}\" points=\"{}\"/>\n",
                    points.join(" ")
                )
            }
            Shape::Text((x, y), text) => {
                let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
                format!("<text x=\"{x:.1}\" y=\"{:.1}\" fill=\"rgb({red},{green},{blue})\">{text}</text>\n", y + 4.0)
            }
        };
        let ((width, height), body) = (self.size, self.shapes.iter().map(element).collect::<String>());
        let style = "font-family=\"monospace\" font-size=\"11.6\" stroke-linejoin=\"round\"";
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" {style}>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
        )
    }

    fn png(&self) -> Result<Vec<u8>> {
        let mut image = Pixmap::new(self.size.0, self.size.1).expect("a plot has a size");
        image.fill(tiny_skia::Color::WHITE);
        for (colour, shape) in &self.shapes {
            match shape {
                Shape::Line(points, width) => stroke(&mut image, *colour, points, *width),
                Shape::Text(at, text) => print(&mut image, *colour, *at, text),
            }
        }
        image.encode_png().map_err(|cause| Error::new(ErrorKind::Io, cause))
    }
}

fn stroke(image: &mut Pixmap, [red, green, blue]: Colour, points: &[Point], width: f32) {
    let (mut path, mut paint) = (PathBuilder::new(), Paint::default());
    for (index, &(x, y)) in points.iter().enumerate() {
        if index == 0 { path.move_to(x, y) } else { path.line_to(x, y) }
    }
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
    let (width, glyph) =
        (image.width() as usize, |letter: char| get_raster(letter, FontWeight::Regular, RasterHeight::Size16));
    for (index, raster) in text.chars().filter_map(|letter| glyph(letter).or_else(|| glyph('?'))).enumerate() {
        for (row, inks) in raster.raster().iter().enumerate() {
            for (column, &ink) in ((x + index as f32 * LETTER_WIDTH) as usize..width).zip(inks.iter()) {
                let pixel = image.data_mut().iter_mut().skip(4 * (((y - 8.0) as usize + row) * width + column));
                pixel.zip(colour).for_each(|(old, new)| {
                    *old = ((u32::from(*old) * u32::from(255 - ink) + u32::from(new) * u32::from(ink)) / 255) as u8
                });
            }
        }
    }
}
