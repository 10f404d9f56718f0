//! The SVG of one panel, and the room that it takes.

use std::fmt::{self, Write};

use super::Xy;
use crate::io::xml::Escaped;

pub(super) const INK: &str = "#1f2328";
pub(super) const FONT_SIZE: f64 = 13.0;

/// Text, with an exponent that may be empty.
#[derive(Clone, Default)]
pub(super) struct Label {
    pub text: String,
    pub exponent: String,
}

impl Label {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), exponent: String::new() }
    }

    /// An estimate for a sans-serif font, as the viewer picks the real one.
    pub fn width(&self) -> f64 {
        let ems = |character| match character {
            ' ' | '.' | ',' | ':' | '|' | '(' | ')' | '/' | 'f' | 'i' | 'j' | 'l' | 'r' | 't' | 'I' => 0.32,
            'm' | 'w' | 'A'..='Z' => 0.76,
            '\u{2e80}'.. => 1.0,
            _ => 0.58,
        };
        FONT_SIZE * (self.text.chars().map(ems).sum::<f64>() + 0.75 * self.exponent.chars().map(ems).sum::<f64>())
    }
}

/// Where a label lies relative to its position, which is at half its height.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read from the bottom up.
    Upright,
}

pub(super) struct Canvas {
    pub svg: String,
    /// The corners of a box around all that is drawn.
    pub bounds: [Xy; 2],
    /// The height of a square frame. It is smaller where panels share a row, so that text stays legible.
    pub side: f64,
    /// How many bytes the data of this panel should take at most.
    pub budget: usize,
    /// The panel's place in its figure.
    pub index: usize,
}

impl Canvas {
    pub fn add(&mut self, element: fmt::Arguments) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.svg, "{element}");
    }

    pub fn cover(&mut self, point: Xy) {
        for axis in 0..2 {
            self.bounds[0][axis] = self.bounds[0][axis].min(point[axis]);
            self.bounds[1][axis] = self.bounds[1][axis].max(point[axis]);
        }
    }

    pub fn label(&mut self, at: Xy, anchor: Anchor, label: &Label) {
        self.text(at, anchor, label, FONT_SIZE);
    }

    pub fn title(&mut self, at: Xy, title: &str) {
        self.text(at, Anchor::Middle, &Label::new(title), 15.0);
    }

    fn text(&mut self, [x, y]: Xy, anchor: Anchor, label: &Label, size: f64) {
        if label.text.is_empty() {
            return;
        }
        // A single letter on its side reads as another one.
        let is_letter = matches!(anchor, Anchor::Upright) && label.text.chars().count() == 1;
        let anchor = if is_letter { Anchor::Middle } else { anchor };
        let (width, half, drop) = (label.width() * size / FONT_SIZE, 0.65 * size, 0.35 * size);
        let (name, [left, right, up]) = match anchor {
            Anchor::Start => ("start", [0.0, width, half]),
            Anchor::Middle => ("middle", [width / 2.0, width / 2.0, half]),
            Anchor::End => ("end", [width, 0.0, half]),
            Anchor::Upright => ("middle", [half, half, width / 2.0]),
        };
        self.cover([x - left, y - up]);
        self.cover([x + right, y + up]);
        let place = match anchor {
            Anchor::Upright => format!(r#"transform="translate({:.1} {y:.1}) rotate(-90)""#, x + drop),
            _ => format!(r#"x="{x:.1}" y="{:.1}""#, y + drop),
        };
        let font = if size == FONT_SIZE { String::new() } else { format!(r#" font-size="{size}""#) };
        let exponent = match label.exponent.as_str() {
            "" => String::new(),
            exponent => format!(r#"<tspan dy="-5" font-size="10">{}</tspan>"#, Escaped(exponent)),
        };
        self.add(format_args!(r#"<text {place} text-anchor="{name}"{font}>{}{exponent}</text>"#, Escaped(&label.text)));
    }

    /// Thin straight lines, such as ticks.
    pub fn rules(&mut self, colour: &str, lines: impl IntoIterator<Item = [Xy; 2]>) {
        let path: String = lines.into_iter().map(|[[a, b], [c, d]]| format!("M{a:.1} {b:.1} {c:.1} {d:.1}")).collect();
        if !path.is_empty() {
            self.add(format_args!(r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width=".8"/>"#));
        }
    }

    pub fn rectangle(&mut self, [x, y]: Xy, [width, height]: Xy, fill: &str, stroke: &str) {
        self.cover([x, y]);
        self.cover([x + width, y + height]);
        let shape = format!(r#"x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}""#);
        self.add(format_args!(r#"<rect {shape} fill="{fill}" stroke="{stroke}" stroke-width=".8"/>"#));
    }
}
