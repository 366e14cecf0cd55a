//! The legend. It stands below the panel and grows downwards, so it covers no data and no label is too long.

use std::f32::consts::TAU;

use super::canvas::{Canvas, Point};
use super::figure::{Look, Series};
use super::text::Text;

const SIZE: f32 = 14.0;
const LINE_HEIGHT: f32 = 20.0;
const SAMPLE: f32 = 34.0;
const INDENT: f32 = SAMPLE + 8.0;
const COLUMN_GAP: f32 = 22.0;

pub fn draw_marker(canvas: &mut Canvas, series: &Series, (x, y): Point) {
    let (corners, turn) = series.marker();
    let radius = 3.2 + 5.0 / corners as f32;
    let corner = |index: usize| {
        let (sine, cosine) = (TAU * (index as f32 + turn) / corners as f32).sin_cos();
        (x + radius * sine, y - radius * cosine)
    };
    canvas.fill(&Vec::from_iter((0..corners).map(corner)), series.line.colour, 1.0);
}

/// Draws the legend between `left` and `right`, and gives its lower edge.
pub fn draw(canvas: &mut Canvas, series: &[Series], [left, right]: [f32; 2], top: f32) -> f32 {
    let room = right - left;
    let entries: Vec<(&Series, Vec<Text>)> = series
        .iter()
        .filter(|one| !one.label.is_empty())
        .map(|one| (one, one.label.wrap(SIZE, room - INDENT)))
        .collect();
    if entries.is_empty() {
        return top;
    }
    let width = |column: &[(&Series, Vec<Text>)]| {
        INDENT + column.iter().flat_map(|entry| &entry.1).map(|line| line.width(SIZE)).fold(0.0, f32::max)
    };
    let total = |rows: usize| entries.chunks(rows).map(|column| width(column) + COLUMN_GAP).sum::<f32>() - COLUMN_GAP;
    let rows = (1..entries.len()).find(|&rows| total(rows) <= room).unwrap_or(entries.len());
    let (mut x, mut bottom) = (left + (room - total(rows)) / 2.0, top);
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
    bottom + 6.0
}
