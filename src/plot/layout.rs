//! From figures to shapes. Margins follow from the measured text, and the panels take the rest.

use tiny_skia::Rect;
use tracing::warn;

use super::axis::{Axis, Ruler, Scale, Tick};
use super::canvas::{Canvas, Format};
use super::figure::{Datum, Figure, Look, Map, Series};
use super::legend;
use super::page::Page;
use super::shape::{BLACK, Colour, Line, Point};
use super::text::Text;
use crate::error::{Result, bad_input, refuse};

/// A panel's height over the picture's width, unless the height is given; and the same for one of many panels.
const ASPECTS: [f32; 2] = [6.0 / 11.0, 0.3];
const LOWEST_PANEL: f32 = 80.0;
const NOTE_SIZE: f32 = 12.0;
/// More pulses than this in a panel get no stripes, which would grey it all.
const MOST_STRIPES: usize = 32;
const EDGE: f32 = 12.0;
const TICK_SIZE: f32 = 14.0;
const LABEL_SIZE: f32 = 16.0;
const LABEL_HEIGHT: f32 = 22.0;
const BAR_WIDTH: f32 = 16.0;
const FRAME: Line = Line::solid(BLACK, 1.0);
const PULSE: Colour = [130; 3];
const MOST_SERIES: usize = 200;

/// The figures one below the other, and then the notes, as the bytes of a file.
pub fn render(figures: &[Figure], title: &Text, notes: &[String], page: Page, format: Format) -> Result<Vec<u8>> {
    let count: usize = figures.iter().map(|figure| figure.series.len().max(1)).sum();
    if count > MOST_SERIES {
        refuse!("these are {count} curves, past the limit of {MOST_SERIES} in one picture; give fewer results");
    }
    let panels: Vec<_> = figures.iter().map(Panel::new).collect::<Result<_>>()?;
    let draw = |height: f32| {
        let side = |panel: &Panel| EDGE + side_width(&panel.figure.y.label, &panel.y, height);
        let (left, mut canvas) = (panels.iter().map(side).fold(0.0, f32::max).ceil(), Canvas::default());
        let mut bottom = centred(&mut canvas, title, [left, page.width - 2.0 * EDGE], 4.0);
        for panel in &panels {
            bottom = panel.draw(&mut canvas, [left, bottom + EDGE + 2.0], [page.width, height]);
        }
        for line in notes.iter().flat_map(|note| Text::plain(note).wrap(NOTE_SIZE, page.width - 2.0 * EDGE)) {
            bottom += NOTE_SIZE + 4.0;
            canvas.text(&line, NOTE_SIZE, (EDGE, bottom), 0.0, false);
        }
        (canvas, (bottom + EDGE - if notes.is_empty() { 4.0 } else { 0.0 }).ceil())
    };
    let is_map = figures.iter().any(|figure| figure.map.is_some());
    let mut panel_height = (page.width * if is_map { 1.0 } else { ASPECTS[usize::from(figures.len() > 2)] }).round();
    let (mut canvas, mut height) = draw(panel_height);
    if let Some(wanted) = page.height {
        // The labels wrap anew as the panels change, and a map shrinks only once its height is what limits it.
        for _ in 0..20 {
            panel_height += ((wanted - height) / figures.len() as f32).floor();
            if panel_height < LOWEST_PANEL {
                refuse!("the labels leave no room for the curves at this --size; give a greater height");
            }
            (canvas, height) = draw(panel_height);
            if height <= wanted {
                break;
            }
        }
        height = height.max(wanted);
    }
    if !canvas.missing.is_empty() {
        warn!("the font lacks {}; boxes stand in their place", String::from_iter(&canvas.missing));
    }
    canvas.encode(format, page, height)
}

/// Draws wrapped text below `top`, and gives its last baseline.
fn centred(canvas: &mut Canvas, text: &Text, [left, right]: [f32; 2], top: f32) -> f32 {
    text.wrap(LABEL_SIZE, right - left).iter().fold(top, |above, line| {
        canvas.text(line, LABEL_SIZE, ((left + right) / 2.0, above + LABEL_HEIGHT), 0.5, false);
        above + LABEL_HEIGHT
    })
}

fn widest(ticks: &[Tick]) -> f32 {
    ticks.iter().map(|tick| tick.label.width(TICK_SIZE)).fold(0.0, f32::max)
}

/// An upright label has at most four lines, so that the panel keeps its room.
fn upright_lines(label: &Text, height: f32) -> Vec<Text> {
    let mut lines = label.wrap(LABEL_SIZE, height - LABEL_SIZE);
    if lines.len() > 4 {
        lines.truncate(4);
        lines[3] = lines[3].clone().join("", Text::plain("…"));
    }
    lines
}

/// The room that a vertical axis takes beside its panel.
fn side_width(label: &Text, ruler: &Ruler, height: f32) -> f32 {
    upright_lines(label, height).len() as f32 * LABEL_HEIGHT + widest(&upright_ticks(ruler, height)) + 12.0
}

fn upright_ticks(ruler: &Ruler, height: f32) -> Vec<Tick> {
    ruler.ticks(((height / 30.0) as usize).clamp(3, 7))
}

/// Draws the ticks of a vertical axis inside an area, and its text to the left (`side` −1) or to the right (+1).
fn draw_vertical_axis(canvas: &mut Canvas, label: &Text, ruler: &Ruler, area: Rect, side: f32) {
    let (ticks, edge) = (upright_ticks(ruler, area.height()), if side < 0.0 { area.left() } else { area.right() });
    for Tick { share, label } in &ticks {
        let (y, length) = (area.bottom() - share * area.height(), if label.is_empty() { 3.0 } else { 6.0 });
        canvas.line(&[(area.right() - length, y), (area.right(), y)], FRAME);
        if side < 0.0 {
            canvas.line(&[(area.left(), y), (area.left() + length, y)], FRAME);
        }
        canvas.text(label, TICK_SIZE, (edge + 6.0 * side, y + 0.36 * TICK_SIZE), (1.0 - side) / 2.0, false);
    }
    let lines = upright_lines(label, area.height());
    let first = if side < 0.0 { EDGE } else { edge + widest(&ticks) + 12.0 };
    for (index, line) in lines.iter().enumerate() {
        let x = first + (index + 1) as f32 * LABEL_HEIGHT - 6.0;
        canvas.text(line, LABEL_SIZE, (x, area.top() + area.height() / 2.0), 0.5, true);
    }
    canvas.frame(area, FRAME);
}

fn area(left: f32, top: f32, width: f32, height: f32) -> Rect {
    Rect::from_xywh(left, top, width.max(1.0), height.max(1.0)).expect("the sides are positive")
}

struct Panel<'a> {
    figure: &'a Figure,
    x: Ruler,
    y: Ruler,
}

impl<'a> Panel<'a> {
    fn new(figure: &'a Figure) -> Result<Self> {
        let Figure { x, y, .. } = figure;
        let data = || {
            let all =
                figure.series.iter().filter(|series| series.look != Look::Overlay).flat_map(|series| &series.data);
            all.filter(|datum| x.shows(datum.x) && y.admits(datum.y))
        };
        let margin = if figure.series.iter().any(Series::has_markers) { 0.04 } else { 0.0 };
        let rulers = if figure.map.is_some() {
            x.fitted(x.range.into_iter(), 0.0).zip(y.fitted(y.range.into_iter(), 0.0))
        } else {
            // On a log scale, the noise and the rounding in a curve's tail would stretch the axis over decades.
            let floor = 1e-8 * data().map(|datum| datum.y).fold(0.0, f64::max);
            let is_clear = |datum: &&Datum| y.scale == Scale::Linear || datum.low > floor.max(0.75 * datum.y);
            let marked = figure.series.iter().filter(|series| series.has_markers()).flat_map(|series| &series.data);
            let marked = marked.filter(|datum| x.shows(datum.x)).map(|datum| datum.y);
            let heights = y
                .fitted(data().filter(is_clear).flat_map(|datum| [datum.low, datum.y, datum.high]).chain(marked), 0.04);
            let heights = heights.or_else(|| y.fitted(data().map(|datum| datum.y), 0.04));
            x.fitted(data().map(|datum| datum.x), margin).zip(heights)
        };
        let (x, y) = rulers.ok_or_else(|| {
            let is_log = x.scale == Scale::Log || y.scale == Scale::Log;
            let cure = if is_log {
                ", and a log axis shows positive values only; change them or --axes"
            } else {
                "; widen them"
            };
            bad_input!("there is nothing to draw: no value lies within the ranges of the axes{cure}")
        })?;
        Ok(Self { figure, x, y })
    }

    /// Takes the picture's width and the panel's height, and gives the lower edge of all that it has drawn.
    fn draw(&self, canvas: &mut Canvas, [left, top]: [f32; 2], [width, height]: [f32; 2]) -> f32 {
        let Figure { x, y, series, map, .. } = self.figure;
        let panel = match map {
            Some(map) => draw_map(canvas, map, [left, top], [width, height]),
            None => area(left, top, width - left - EDGE - (widest(&self.x.ticks(8)) / 2.0).max(10.0).ceil(), height),
        };
        let place = |x: f64, y: f64| {
            (panel.left() + self.x.share(x) * panel.width(), panel.bottom() - self.y.share(y) * panel.height())
        };
        self.draw_pulses(canvas, panel);
        canvas.clipped(panel, |canvas| {
            series.iter().for_each(|series| self.draw_errors(canvas, series, &place));
            series.iter().for_each(|series| self.draw_series(canvas, series, &place));
        });
        draw_vertical_axis(canvas, &y.label, &self.y, panel, -1.0);

        let has_room = |ticks: &Vec<Tick>| {
            let labelled: Vec<_> = ticks.iter().filter(|tick| !tick.label.is_empty()).collect();
            labelled.windows(2).all(|pair| (pair[1].share - pair[0].share).abs() * panel.width() > widest(ticks) + 12.0)
        };
        let ticks = (2..=8).rev().map(|most| self.x.ticks(most)).find(has_room).unwrap_or_else(|| self.x.ticks(2));
        for Tick { share, label } in &ticks {
            let (x, length) = (panel.left() + share * panel.width(), if label.is_empty() { 3.0 } else { 6.0 });
            canvas.line(&[(x, panel.bottom() - length), (x, panel.bottom())], FRAME);
            canvas.line(&[(x, panel.top()), (x, panel.top() + length)], FRAME);
            canvas.text(label, TICK_SIZE, (x, panel.bottom() + 20.0), 0.5, false);
        }
        let bottom = centred(canvas, &x.label, [panel.left(), panel.right()], panel.bottom() + 22.0);
        legend::draw(canvas, series, [EDGE + 8.0, width - EDGE], bottom + 6.0)
    }

    /// A grey stripe below a triangle; for a long train, a tick above the panel.
    fn draw_pulses(&self, canvas: &mut Canvas, panel: Rect) {
        let (top, bottom) = (panel.top(), panel.bottom());
        let shown = self.figure.pulses.iter().map(|pulse| pulse.map(|time| self.x.share(time)));
        let shown: Vec<_> = shown.filter(|shares| shares[1] >= -1e-5 && shares[0] <= 1.000_01).collect();
        for shares in &shown {
            let [start, end] = shares.map(|share| panel.left() + share.clamp(0.0, 1.0) * panel.width());
            let (start, end) = (start - 0.6, end + 0.6);
            if shown.len() > MOST_STRIPES {
                canvas.fill(&[(start, top - 6.0), (end, top - 6.0), (end, top), (start, top)], BLACK, 1.0);
                continue;
            }
            canvas.fill(&[(start, top), (end, top), (end, bottom), (start, bottom)], PULSE, 0.35);
            let middle = (start + end) / 2.0;
            canvas.fill(&[(middle - 4.5, top - 8.0), (middle + 4.5, top - 8.0), (middle, top)], BLACK, 1.0);
        }
    }

    /// The stretches of a series that the scales can show.
    fn stretches(&self, series: &'a Series) -> impl Iterator<Item = &'a [Datum]> {
        // A curve that turns negative on a log scale leaves through the bottom.
        let has_height =
            move |datum: &Datum| if series.has_markers() { self.figure.y.admits(datum.y) } else { datum.y.is_finite() };
        series.data.split(move |datum| !self.figure.x.admits(datum.x) || !has_height(datum))
    }

    fn draw_errors(&self, canvas: &mut Canvas, series: &'a Series, place: &impl Fn(f64, f64) -> Point) {
        for stretch in self.stretches(series) {
            let bars = || stretch.iter().map(|datum| [place(datum.x, datum.low), place(datum.x, datum.high)]);
            let is_visible = |[low, high]: &[Point; 2]| low.1 - high.1 > 1.0;
            if series.has_markers() {
                for [low, high] in bars().filter(is_visible) {
                    let cap = |(x, y): Point| [(x - 3.0, y), (x + 3.0, y)];
                    for ends in [[low, high], cap(low), cap(high)] {
                        canvas.line(&ends, Line::solid(series.line.colour, 1.2));
                    }
                }
            } else if bars().any(|bar| is_visible(&bar)) {
                let outline: Vec<_> = bars().map(|bar| bar[1]).chain(bars().rev().map(|bar| bar[0])).collect();
                canvas.fill(&outline, series.line.colour, 0.25);
            }
        }
    }

    fn draw_series(&self, canvas: &mut Canvas, series: &'a Series, place: &impl Fn(f64, f64) -> Point) {
        for stretch in self.stretches(series) {
            let mut points: Vec<_> = stretch.iter().map(|datum| place(datum.x, datum.y)).collect();
            points.dedup_by(|a, b| (a.0 - b.0).hypot(a.1 - b.1) < 0.3);
            if series.look != Look::Points {
                canvas.line(&points, series.line);
            }
            if series.has_markers() {
                points.into_iter().for_each(|point| legend::draw_marker(canvas, series, point));
            }
        }
    }
}

/// Draws a map with its colour bar, and gives the map's area.
fn draw_map(canvas: &mut Canvas, map: &Map, [left, top]: [f32; 2], [width, height]: [f32; 2]) -> Rect {
    let largest = map.values.iter().fold(1e-12, |largest: f64, value| largest.max(value.abs()));
    let is_signed = map.values.iter().any(|&value| value < -0.02 * largest);
    let range = [if is_signed { -largest } else { 0.0 }, largest];
    let ruler =
        Axis { range, ..Axis::new(Text::default()) }.fitted(range.into_iter(), 0.0).expect("the range is finite");
    let colour = |share: f32| {
        let share = f64::from(share.clamp(0.0, 1.0));
        if is_signed {
            colorous::RED_BLUE.eval_continuous(1.0 - share)
        } else {
            colorous::VIRIDIS.eval_continuous(share)
        }
        .into_array()
    };
    let side = (width - left - 2.0 * EDGE - BAR_WIDTH - side_width(&map.label, &ruler, height.min(width / 2.0)).ceil())
        .min(height);
    let (panel, bar) = (area(left, top, side, side), area(left + side + EDGE, top, BAR_WIDTH, side));
    let colours: Vec<_> =
        map.values.chunks(map.side).rev().flatten().map(|&value| colour(ruler.share(value))).collect();
    canvas.image(&colours, map.side, panel);
    canvas.image(&Vec::from_iter((0..256_u16).rev().map(|level| colour(f32::from(level) / 255.0))), 1, bar);
    draw_vertical_axis(canvas, &map.label, &ruler, bar, 1.0);
    panel
}
