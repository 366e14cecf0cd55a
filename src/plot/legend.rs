//! The legend. It stands below the panel and grows downwards, so it covers no data and no label is too long.

use std::f32::consts::TAU;

use super::canvas::Canvas;
use super::figure::{Look, Series};
use super::shape::Point;
use super::text::Text;

const SIZE: f32 = 14.0;
const LINE_HEIGHT: f32 = 20.0;
const SAMPLE: f32 = 34.0;
const INDENT: f32 = SAMPLE + 8.0;
const COLUMN_GAP: f32 = 22.0;

pub fn draw_marker(canvas: &mut Canvas, series: &Series, (x, y): Point) {
    let (corners, turn) = series.marker();
    let radius = 3.2 + 5.0 / corners as f32;
    let corner = |index: usize, radius: f32| {
        let (sine, cosine) = (TAU * (index as f32 + turn) / corners as f32).sin_cos();
        (x + radius * sine, y - radius * cosine)
    };
    let outline = |radius| Vec::from_iter((0..corners).map(|index| corner(index, radius)));
    canvas.fill(&outline(radius), series.line.colour, 1.0);
    if series.look == Look::OpenPoints {
        canvas.fill(&outline(0.65 * radius), [u8::MAX; 3], 1.0);
    }
}

/// Draws the legend between `left` and `right`, and gives its lower edge.
pub fn draw(canvas: &mut Canvas, series: &[Series], [left, right]: [f32; 2], top: f32) -> f32 {
    let room = right - left;
    let entries: Vec<Entry> = series
        .iter()
        .filter(|one| !one.label.is_empty())
        .map(|one| (one, one.label.wrap(SIZE, room - INDENT)))
        .collect();
    if entries.is_empty() {
        return top;
    }
    if total(&entries, 1) <= room {
        return draw_block(canvas, &entries, 1, left + (room - total(&entries, 1)) / 2.0, top) + 6.0;
    }
    // The long entries of fits stand below the others, so that they push no column away.
    let (fits, curves): (Vec<_>, Vec<_>) = entries.into_iter().partition(|entry| entry.0.look == Look::Overlay);
    let rows = (1..curves.len()).find(|&rows| total(&curves, rows) <= room).unwrap_or(curves.len().max(1));
    let x = left + (room - total(&curves, rows).max(width(&fits))) / 2.0;
    let bottom = draw_block(canvas, &curves, rows, x, top);
    draw_block(canvas, &fits, fits.len().max(1), x, bottom) + 6.0
}

/// A series, and the lines of its label.
type Entry<'a> = (&'a Series, Vec<Text>);

fn width(column: &[Entry]) -> f32 {
    INDENT + column.iter().flat_map(|entry| &entry.1).map(|line| line.width(SIZE)).fold(0.0, f32::max)
}

/// The width of the entries in columns of so many rows.
fn total(entries: &[Entry], rows: usize) -> f32 {
    entries.chunks(rows).map(|column| width(column) + COLUMN_GAP).sum::<f32>() - COLUMN_GAP
}

fn draw_block(canvas: &mut Canvas, entries: &[Entry], rows: usize, left: f32, top: f32) -> f32 {
    let (mut x, mut bottom) = (left, top);
    for column in entries.chunks(rows) {
        let mut y = top;
        for (series, lines) in column {
            let middle = y + LINE_HEIGHT - 0.35 * SIZE;
            if series.look != Look::Points {
                canvas.line(&[(x, middle), (x + SAMPLE, middle)], series.line);
            }
            if series.has_markers() {
                draw_marker(canvas, series, (x + SAMPLE / 2.0, middle));
            }
            for line in lines {
                y += LINE_HEIGHT;
                canvas.text(line, SIZE, (x + INDENT, y), 0.0, false);
            }
        }
        (x, bottom) = (x + width(column) + COLUMN_GAP, bottom.max(y));
    }
    bottom
}
