//! Lines inside a frame: a path while that is small, and an image once it is not.

use std::fmt::Write;

use super::Xy;
use super::raster::Raster;

#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub colour: [u8; 3],
    pub width: f64,
    pub opacity: f64,
    /// As SVG has them; empty for a solid line.
    pub dashes: &'static str,
}

impl Pen {
    pub const fn solid(colour: [u8; 3], width: f64) -> Self {
        Self { colour, width, opacity: 1.0, dashes: "" }
    }

    pub fn hex(&self) -> String {
        let [red, green, blue] = self.colour;
        format!("#{red:02x}{green:02x}{blue:02x}")
    }

    pub fn attributes(&self) -> String {
        let Self { width, opacity, dashes, .. } = self;
        let style = match *dashes {
            "" => r#"stroke-linecap="round""#.to_owned(),
            _ => format!(r#"stroke-dasharray="{dashes}""#),
        };
        format!(r#"fill="none" stroke="{}" stroke-width="{width:.2}" stroke-opacity="{opacity}" {style}"#, self.hex())
    }
}

pub(super) struct Strokes {
    pen: Pen,
    size: Xy,
    budget: usize,
    path: String,
    /// Where the path ends, in tenths of a pixel.
    end: Option<[i32; 2]>,
    segments: Vec<[Xy; 2]>,
    /// How much ink each sample has, once the path has outgrown the budget.
    ink: Option<Raster>,
}

impl Strokes {
    pub fn new(pen: Pen, size: Xy, budget: usize) -> Self {
        Self { pen, size, budget, path: String::new(), end: None, segments: Vec::new(), ink: None }
    }

    /// A line through pixels, without those that make no visible difference.
    pub fn polyline(&mut self, points: &[Xy], tolerance: f64) {
        // In pieces, as the simplification is quadratic at worst.
        const PIECE: usize = 512;
        for start in (0..points.len().saturating_sub(1)).step_by(PIECE) {
            self.simplified(&points[start..points.len().min(start + PIECE + 1)], tolerance);
        }
    }

    /// Douglas and Peucker's method.
    fn simplified(&mut self, points: &[Xy], tolerance: f64) {
        let ends = [points[0], points[points.len() - 1]];
        let distances = (1..points.len() - 1).map(|k| (k, distance(points[k], ends)));
        match distances.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((farthest, distance)) if distance > tolerance => {
                self.simplified(&points[..=farthest], tolerance);
                self.simplified(&points[farthest..], tolerance);
            }
            _ => self.segment(ends),
        }
    }

    pub fn segment(&mut self, ends: [Xy; 2]) {
        let Some(ends) = clip(ends, self.size) else { return };
        if let Some(ink) = &mut self.ink {
            return spread(ink, ends, self.pen.width);
        }
        let [from, to] = ends.map(|point| point.map(|x| (10.0 * x).round() as i32));
        match self.end {
            Some(end) if end == from => {}
            end => self.step('m', end.unwrap_or_default(), from),
        }
        self.step(' ', from, to);
        self.end = Some(to);
        self.segments.push(ends);
        if self.path.len() > self.budget {
            let ink = self.ink.insert(Raster::new(self.size, 0.0));
            self.segments.drain(..).for_each(|ends| spread(ink, ends, self.pen.width));
        }
    }

    fn step(&mut self, command: char, from: [i32; 2], to: [i32; 2]) {
        for (axis, separator) in [command, ' '].into_iter().enumerate() {
            let length = f64::from(to[axis] - from[axis]) / 10.0;
            if separator != ' ' || length >= 0.0 {
                self.path.push(separator);
            }
            // Writing to a string cannot fail.
            let _ = write!(self.path, "{length}");
        }
    }

    pub fn to_svg(&self) -> String {
        let Pen { colour: [red, green, blue], opacity, .. } = self.pen;
        match &self.ink {
            Some(ink) => ink.to_svg(12, &|cover| [red, green, blue, (255.0 * opacity * cover) as u8], self.budget),
            None if self.path.is_empty() => String::new(),
            None => format!(r#"<path d="{}" {}/>"#, self.path, self.pen.attributes()),
        }
    }
}

fn distance(point: Xy, [a, b]: [Xy; 2]) -> f64 {
    let (along, offset) = ([b[0] - a[0], b[1] - a[1]], [point[0] - a[0], point[1] - a[1]]);
    let dot = |u: Xy, v: Xy| u[0] * v[0] + u[1] * v[1];
    let t = (dot(offset, along) / dot(along, along).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    let gap = [offset[0] - t * along[0], offset[1] - t * along[1]];
    dot(gap, gap).sqrt()
}

pub(super) fn between([a, b]: [Xy; 2], t: f64) -> Xy {
    [a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])]
}

/// The part of a segment inside a frame.
pub(super) fn clip([a, b]: [Xy; 2], size: Xy) -> Option<[Xy; 2]> {
    const SLACK: f64 = 0.01;
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for axis in 0..2 {
        // A segment along the other axis gets infinite bounds of the right signs.
        let [s, t] = [-SLACK, size[axis] + SLACK].map(|side| (side - a[axis]) / (b[axis] - a[axis]));
        (enter, leave) = (enter.max(s.min(t)), leave.min(s.max(t)));
    }
    (enter <= leave).then(|| [enter, leave].map(|t| between([a, b], t)))
}

/// Shares the area of a stroke among the samples along it.
fn spread(ink: &mut Raster, ends: [Xy; 2], width: f64) {
    let [a, b] = ends.map(|end| ink.place(end));
    let width = width * (ink.place([1.0; 2])[0] + 0.5);
    let length = (b[0] - a[0]).hypot(b[1] - a[1]);
    // A stroke without length is a dot.
    let (length, along) =
        if length > 0.0 { (length, [0, 1].map(|k| (b[k] - a[k]) / length)) } else { (width, [1.0, 0.0]) };
    let (steps, lanes) = (length.ceil(), width.ceil());
    let amount = length * width / (steps * lanes);
    for step in 0..steps as usize {
        for lane in 0..lanes as usize {
            let (s, t) = ((step as f64 + 0.5) / steps * length, ((lane as f64 + 0.5) / lanes - 0.5) * width);
            let (x, y) = (a[0] + s * along[0] - t * along[1], a[1] + s * along[1] + t * along[0]);
            for [column, row] in
                [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(|k| [x.floor() + k[0], y.floor() + k[1]])
            {
                if (0.0..ink.shape[0] as f64).contains(&column) && (0.0..ink.shape[1] as f64).contains(&row) {
                    let share = (1.0 - (x - column).abs()) * (1.0 - (y - row).abs());
                    ink.values[row as usize * ink.shape[0] + column as usize] += amount * share;
                }
            }
        }
    }
}
