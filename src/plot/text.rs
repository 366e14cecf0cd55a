//! Text as outlines of the embedded font, DejaVu Sans, so that no picture depends on the fonts of a machine.

use std::sync::LazyLock;

use tiny_skia::{Path, PathBuilder};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FACES: LazyLock<[Face<'static>; 2]> = LazyLock::new(|| {
    [dejavu::sans::regular(), dejavu::sans::oblique()].map(|font| Face::parse(font, 0).expect("the font is embedded"))
});

/// Past this, a text is cut short with an ellipsis.
const MOST_LETTERS: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq)]
struct Letter {
    character: char,
    is_italic: bool,
    is_raised: bool,
}

impl Letter {
    /// Its face, its glyph, and the size of a font unit at the font size `size`.
    fn glyph(self, size: f32) -> (&'static Face<'static>, GlyphId, f32) {
        let face = &FACES[usize::from(self.is_italic)];
        let unit = size * if self.is_raised { 0.7 } else { 1.0 } / f32::from(face.units_per_em());
        (face, face.glyph_index(self.character).unwrap_or_default(), unit)
    }

    fn width(self, size: f32) -> f32 {
        let (face, glyph, unit) = self.glyph(size);
        f32::from(face.glyph_hor_advance(glyph).unwrap_or(0)) * unit
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Text(Vec<Letter>);

impl Text {
    /// Text that shows as it is written. Whatever comes from a user is such text.
    pub fn plain(text: &str) -> Self {
        let cut = text.chars().nth(MOST_LETTERS).map(|_| '…');
        let letter = |character: char| {
            let is_forbidden_in_xml = character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
            Letter { character: if is_forbidden_in_xml { ' ' } else { character }, is_italic: false, is_raised: false }
        };
        Self(text.chars().take(MOST_LETTERS).chain(cut).map(letter).collect())
    }

    /// Text in which `*` turns italics on and off, and `^` does so for superscripts.
    pub fn marked(text: &str) -> Self {
        let (mut is_italic, mut is_raised, mut letters) = (false, false, Vec::new());
        for character in text.chars() {
            match character {
                '*' => is_italic ^= true,
                '^' => is_raised ^= true,
                _ => letters.push(Letter { character, is_italic, is_raised }),
            }
        }
        Self(letters)
    }

    /// Both texts, with the separator if neither is empty.
    pub fn join(mut self, separator: &str, other: Self) -> Self {
        if !self.is_empty() && !other.is_empty() {
            self.0.extend(Self::plain(separator).0);
        }
        self.0.extend(other.0);
        self
    }

    /// The text with a unit in brackets, if there is one.
    pub fn in_unit(self, unit: &str) -> Self {
        if unit.is_empty() { self } else { self.join(" ", Self::plain(&format!("({unit})"))) }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn characters(&self) -> String {
        self.0.iter().map(|letter| letter.character).collect()
    }

    /// The characters that the font lacks.
    pub fn missing(&self) -> impl Iterator<Item = char> {
        self.0.iter().filter(|letter| letter.glyph(1.0).1.0 == 0).map(|letter| letter.character)
    }

    pub fn width(&self, size: f32) -> f32 {
        self.0.iter().map(|letter| letter.width(size)).sum()
    }

    /// Lines no wider than `width`, broken at spaces where there are any.
    pub fn wrap(&self, size: f32, width: f32) -> Vec<Self> {
        let (mut lines, mut rest) = (Vec::new(), self.0.as_slice());
        while !rest.is_empty() {
            let mut used = 0.0;
            let is_past = |letter: &Letter| {
                used += letter.width(size);
                used > width
            };
            let (end, next) = match rest.iter().position(is_past) {
                None => (rest.len(), rest.len()),
                Some(past) => match rest[..=past].iter().rposition(|letter| letter.character == ' ') {
                    Some(space) if space > 0 => (space, space + 1),
                    _ => (past.max(1), past.max(1)),
                },
            };
            lines.push(Self(rest[..end].into()));
            rest = &rest[next..];
        }
        lines
    }

    /// The outline, from the left end of the baseline, with y pointing down. Blank text has none.
    pub fn outline(&self, size: f32) -> Option<Path> {
        let mut pen = Pen { path: PathBuilder::new(), x: 0.0, y: 0.0, unit: 1.0 };
        for letter in &self.0 {
            let (face, glyph, unit) = letter.glyph(size);
            (pen.unit, pen.y) = (unit, if letter.is_raised { -0.38 * size } else { 0.0 });
            face.outline_glyph(glyph, &mut pen);
            pen.x += letter.width(size);
        }
        pen.path.finish()
    }
}

struct Pen {
    path: PathBuilder,
    x: f32,
    y: f32,
    unit: f32,
}

impl Pen {
    fn place(&self, x: f32, y: f32) -> (f32, f32) {
        (self.x + x * self.unit, self.y - y * self.unit)
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.place(x, y);
        self.path.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.place(x, y);
        self.path.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let ((x1, y1), (x, y)) = (self.place(x1, y1), self.place(x, y));
        self.path.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let ((x1, y1), (x2, y2), (x, y)) = (self.place(x1, y1), self.place(x2, y2), self.place(x, y));
        self.path.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_text_wraps_and_loses_nothing_but_spaces() {
        let text = format!("a few words and then /{}", "one-long-path/".repeat(20));
        let lines = Text::plain(&text).wrap(14.0, 200.0);
        assert!(lines.len() > 5 && lines.iter().all(|line| line.width(14.0) <= 200.0));
        assert_eq!(String::from_iter(lines.iter().map(Text::characters)).replace(' ', ""), text.replace(' ', ""));
    }

    #[test]
    fn the_font_has_the_symbols_of_the_labels() {
        assert_eq!(Text::marked("µÅ°²−×√ℓ…₀ *σωτβΔ′*").missing().count(), 0);
        assert_eq!(String::from_iter(Text::plain("a\u{4e2d}").missing()), "\u{4e2d}");
    }
}
