//! A list of shapes, and the same picture of it as SVG, PNG or PDF. The origin is at the top left.

use std::collections::BTreeSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use tiny_skia::{
    FillRule, LineJoin, Mask, Paint, Path, PathBuilder, PathSegment, Pixmap, PixmapPaint, Rect, Stroke, StrokeDash,
    Transform,
};

use super::page::{POINTS_PER_PIXEL, Page};
use super::pdf;
use super::shape::{BLACK, Colour, Line, Point, Shape};
use super::text::Text;
use crate::analysis::inputs::has_extension;
use crate::error::{Error, Result};

/// Pixels of a PNG for each unit of the canvas: 580 dots per inch in a column of 8.6 cm.
const RESOLUTION: f32 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Svg,
    Png,
    Pdf,
}

impl Format {
    /// The one that a file's name asks for.
    pub fn of(path: &std::path::Path) -> Option<Self> {
        let formats = [("svg", Self::Svg), ("png", Self::Png), ("pdf", Self::Pdf)];
        formats.into_iter().find(|(name, _)| has_extension(path, name)).map(|(_, format)| format)
    }
}

#[derive(Default)]
pub struct Canvas {
    shapes: Vec<Shape>,
    /// The characters for which the font has no glyph.
    pub missing: BTreeSet<char>,
}

fn polyline(points: &[Point], is_closed: bool) -> Option<Path> {
    let mut path = PathBuilder::new();
    path.move_to(points.first()?.0, points[0].1);
    points[1..].iter().for_each(|&(x, y)| path.line_to(x, y));
    if is_closed {
        path.close();
    }
    path.finish()
}

impl Canvas {
    pub fn line(&mut self, points: &[Point], line: Line) {
        self.shapes.extend(polyline(points, false).map(|path| Shape::Stroke(path, line)));
    }

    pub fn frame(&mut self, area: Rect, line: Line) {
        self.shapes.push(Shape::Stroke(PathBuilder::from_rect(area), line));
    }

    pub fn fill(&mut self, corners: &[Point], colour: Colour, opacity: f32) {
        self.shapes.extend(polyline(corners, true).map(|path| Shape::Fill(path, colour, opacity)));
    }

    /// `anchor` is the share of the text that lies before `at`, on its baseline. Upright text reads from bottom to top.
    pub fn text(&mut self, text: &Text, size: f32, at: Point, anchor: f32, is_upright: bool) {
        let place = Transform::from_translate(at.0, at.1).pre_rotate(if is_upright { -90.0 } else { 0.0 });
        let outline =
            text.outline(size).and_then(|path| path.transform(place.pre_translate(-anchor * text.width(size), 0.0)));
        self.shapes.extend(outline.map(|path| Shape::Text(path, text.characters())));
        self.missing.extend(text.missing());
    }

    /// Stretches rows of colours, from the top, over an area.
    pub fn image(&mut self, colours: &[Colour], columns: usize, area: Rect) {
        let Some(mut pixmap) = Pixmap::new(columns as u32, (colours.len() / columns) as u32) else { return };
        for (pixel, &[red, green, blue]) in pixmap.data_mut().chunks_mut(4).zip(colours) {
            pixel.copy_from_slice(&[red, green, blue, u8::MAX]);
        }
        self.shapes.push(Shape::Image(pixmap, area));
    }

    pub fn clipped(&mut self, area: Rect, draw: impl FnOnce(&mut Self)) {
        self.shapes.push(Shape::Clip(Some(area)));
        draw(self);
        self.shapes.push(Shape::Clip(None));
    }

    pub fn encode(&self, format: Format, Page { width, points_per_unit, .. }: Page, height: f32) -> Result<Vec<u8>> {
        let bytes = match format {
            Format::Svg => self.svg(width, height, points_per_unit / POINTS_PER_PIXEL).map(String::into_bytes),
            Format::Pdf => Some(pdf::encode(&self.shapes, width, height, points_per_unit)),
            Format::Png => self.png(width, height),
        };
        bytes.ok_or_else(|| Error::Failure("cannot encode the picture".into()))
    }

    fn svg(&self, width: f32, height: f32, zoom: f32) -> Option<String> {
        let (across, down) = (width * zoom, height * zoom);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{across}\" height=\"{down}\" viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"
        );
        let hex = |[red, green, blue]: &Colour| format!("#{red:02x}{green:02x}{blue:02x}");
        let place = |area: &Rect| {
            format!(r#"x="{}" y="{}" width="{}" height="{}""#, area.x(), area.y(), area.width(), area.height())
        };
        for (index, shape) in self.shapes.iter().enumerate() {
            svg += &match shape {
                Shape::Stroke(path, Line { colour, width, dashes }) => {
                    let dashes = Vec::from_iter(dashes.iter().map(f32::to_string)).join(" ");
                    let dashes = if dashes.is_empty() { dashes } else { format!(r#" stroke-dasharray="{dashes}""#) };
                    let (colour, path) = (hex(colour), path_data(path));
                    format!(r#"<path fill="none" stroke="{colour}" stroke-width="{width}"{dashes} d="{path}"/>"#)
                }
                Shape::Fill(path, colour, opacity) => {
                    format!(r#"<path fill="{}" fill-opacity="{opacity}" d="{}"/>"#, hex(colour), path_data(path))
                }
                Shape::Text(path, text) => {
                    let text =
                        text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
                    format!(r#"<path aria-label="{text}" d="{}"/>"#, path_data(path))
                }
                Shape::Image(pixmap, area) => format!(
                    "<image {} preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{}\"/>",
                    place(area),
                    BASE64_STANDARD.encode(pixmap.encode_png().ok()?)
                ),
                Shape::Clip(Some(area)) => {
                    format!(
                        r#"<clipPath id="c{index}"><rect {}/></clipPath><g clip-path="url(#c{index})">"#,
                        place(area)
                    )
                }
                Shape::Clip(None) => "</g>".into(),
            };
            svg.push('\n');
        }
        Some(svg + "</svg>\n")
    }

    fn png(&self, width: f32, height: f32) -> Option<Vec<u8>> {
        let (columns, rows) = ((width * RESOLUTION) as u32, (height * RESOLUTION) as u32);
        let mut page = Pixmap::new(columns, rows)?;
        page.fill(tiny_skia::Color::WHITE);
        let zoom = Transform::from_scale(RESOLUTION, RESOLUTION);
        let paint = |[red, green, blue]: Colour, opacity: f32| {
            let mut paint = Paint::default();
            paint.set_color_rgba8(red, green, blue, (255.0 * opacity) as u8);
            paint
        };
        let mut mask = None;
        for shape in &self.shapes {
            match shape {
                Shape::Stroke(path, Line { colour, width, dashes }) => {
                    let dash = StrokeDash::new(dashes.to_vec(), 0.0);
                    let stroke = Stroke { width: *width, dash, line_join: LineJoin::Round, ..Stroke::default() };
                    page.stroke_path(path, &paint(*colour, 1.0), &stroke, zoom, mask.as_ref());
                }
                Shape::Fill(path, colour, opacity) => {
                    page.fill_path(path, &paint(*colour, *opacity), FillRule::Winding, zoom, mask.as_ref());
                }
                Shape::Text(path, _) => page.fill_path(path, &paint(BLACK, 1.0), FillRule::Winding, zoom, None),
                Shape::Image(pixmap, area) => {
                    let (across, down) = (area.width() / pixmap.width() as f32, area.height() / pixmap.height() as f32);
                    let place = zoom.pre_translate(area.x(), area.y()).pre_scale(across, down);
                    page.draw_pixmap(0, 0, pixmap.as_ref(), &PixmapPaint::default(), place, mask.as_ref());
                }
                Shape::Clip(Some(area)) => {
                    let outline = PathBuilder::from_rect(*area);
                    mask.insert(Mask::new(columns, rows)?).fill_path(&outline, FillRule::Winding, false, zoom);
                }
                Shape::Clip(None) => mask = None,
            }
        }
        page.encode_png().ok()
    }
}

fn path_data(path: &Path) -> String {
    let command = |letter: char, points: &[tiny_skia::Point]| {
        let numbers = points.iter().flat_map(|point| [point.x, point.y]);
        let numbers: Vec<_> = numbers.map(|number| ((number * 100.0).round() / 100.0).to_string()).collect();
        format!("{letter}{}", numbers.join(" "))
    };
    let segment = |segment| match segment {
        PathSegment::MoveTo(end) => command('M', &[end]),
        PathSegment::LineTo(end) => command('L', &[end]),
        PathSegment::QuadTo(control, end) => command('Q', &[control, end]),
        PathSegment::CubicTo(first, second, end) => command('C', &[first, second, end]),
        PathSegment::Close => command('Z', &[]),
    };
    path.segments().map(segment).collect()
}
