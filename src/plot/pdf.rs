//! Shapes as a PDF of one page.

use pdf_writer::types::LineJoinStyle;
use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref};
use tiny_skia::{Path, PathSegment, Point};

use super::shape::{BLACK, Colour, Line, Shape};

/// `width` and `height` are in units of the canvas, each `scale` points long.
pub fn encode(shapes: &[Shape], width: f32, height: f32, scale: f32) -> Vec<u8> {
    let (mut pdf, mut content, mut next) = (Pdf::new(), Content::new(), Ref::new(1));
    let [catalog, pages, page, stream] = [(); 4].map(|()| next.bump());
    let (mut opacities, mut images) = (Vec::<(String, f32)>::new(), Vec::<(String, Ref)>::new());
    let shares = |colour: Colour| colour.map(|channel| f32::from(channel) / 255.0);
    let mut fill = |content: &mut Content, path: &Path, colour: Colour, opacity: f32| {
        let (name, [red, green, blue]) = (format!("A{}", opacity.to_bits()), shares(colour));
        content.save_state().set_parameters(Name(name.as_bytes())).set_fill_rgb(red, green, blue);
        trace(content, path).fill_nonzero().restore_state();
        if !opacities.iter().any(|(known, _)| *known == name) {
            opacities.push((name, opacity));
        }
    };
    content.transform([scale, 0.0, 0.0, -scale, 0.0, scale * height]).set_line_join(LineJoinStyle::RoundJoin);
    for shape in shapes {
        match shape {
            Shape::Stroke(path, Line { colour, width, dashes }) => {
                let [red, green, blue] = shares(*colour);
                content
                    .set_stroke_rgb(red, green, blue)
                    .set_line_width(*width)
                    .set_dash_pattern(dashes.iter().copied(), 0.0);
                trace(&mut content, path).stroke();
            }
            Shape::Fill(path, colour, opacity) => fill(&mut content, path, *colour, *opacity),
            Shape::Text(path, _) => fill(&mut content, path, BLACK, 1.0),
            Shape::Image(pixmap, area) => {
                let (name, id) = (format!("I{}", images.len()), next.bump());
                let bytes: Vec<_> = pixmap.data().chunks(4).flat_map(|pixel| &pixel[..3]).copied().collect();
                let mut image = pdf.image_xobject(id, &bytes);
                image.width(pixmap.width() as i32).height(pixmap.height() as i32).bits_per_component(8);
                image.color_space().device_rgb();
                content.save_state().transform([area.width(), 0.0, 0.0, -area.height(), area.x(), area.bottom()]);
                content.x_object(Name(name.as_bytes())).restore_state();
                images.push((name, id));
            }
            Shape::Clip(Some(area)) => {
                content.save_state().rect(area.x(), area.y(), area.width(), area.height()).clip_nonzero().end_path();
            }
            Shape::Clip(None) => {
                content.restore_state();
            }
        }
    }
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    let mut sheet = pdf.page(page);
    sheet.parent(pages).contents(stream).media_box(Rect::new(0.0, 0.0, scale * width, scale * height));
    let mut resources = sheet.resources();
    resources.x_objects().pairs(images.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
    let mut states = resources.ext_g_states();
    for (name, opacity) in &opacities {
        states.insert(Name(name.as_bytes())).dict().pair(Name(b"ca"), *opacity);
    }
    states.finish();
    resources.finish();
    sheet.finish();
    pdf.stream(stream, &content.finish());
    pdf.finish()
}

fn trace<'a>(content: &'a mut Content, path: &Path) -> &'a mut Content {
    let round = |point: Point| Point::from_xy((point.x * 100.0).round() / 100.0, (point.y * 100.0).round() / 100.0);
    let curve = |content: &mut Content, points: [Point; 3]| {
        let [first, second, end] = points.map(round);
        content.cubic_to(first.x, first.y, second.x, second.y, end.x, end.y);
        end
    };
    let mut pen = Point::zero();
    for segment in path.segments() {
        match segment {
            PathSegment::MoveTo(end) => {
                pen = round(end);
                content.move_to(pen.x, pen.y);
            }
            PathSegment::LineTo(end) => {
                pen = round(end);
                content.line_to(pen.x, pen.y);
            }
            PathSegment::QuadTo(control, end) => {
                let towards =
                    |from: Point| Point::from_xy((from.x + 2.0 * control.x) / 3.0, (from.y + 2.0 * control.y) / 3.0);
                pen = curve(content, [towards(pen), towards(end), end]);
            }
            PathSegment::CubicTo(first, second, end) => pen = curve(content, [first, second, end]),
            PathSegment::Close => {
                content.close_path();
            }
        }
    }
    content
}
