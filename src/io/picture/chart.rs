//! Draws a plot: its series, slope triangles and legend.

use std::collections::BTreeSet;

use super::axis::{Extent, Frame, Scale, is_drawable, short};
use super::canvas::{Anchor, Canvas, Label};
use super::plot::{Kind, Series};
use super::strokes::{Pen, Strokes, clip};
use super::{Plot, Xy};
use crate::{Error, Result};

/// Six of Okabe and Ito's colours, which colour-blind readers tell apart, and a wine red.
const COLOURS: [[u8; 3]; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [120, 30, 70]];
const DARK: [u8; 3] = [31, 35, 40];

/// Paths that start at the centre: a circle, a square, a triangle, a diamond and an inverted triangle.
const MARKERS: [&str; 5] = [
    "m-3.3 0a3.3 3.3 0 106.6 0 3.3 3.3 0 10-6.6 0z",
    "m-3-3h6v6h-6z",
    "m0-4.4 4 7h-8z",
    "m0-4.2 4.2 4.2-4.2 4.2-4.2-4.2z",
    "m0 4.4 4-7h-8z",
];

/// How one series looks.
struct Style {
    pen: Pen,
    has_line: bool,
    marker: Option<&'static str>,
}

impl Style {
    fn markers(&self, canvas: &mut Canvas, pixels: &[Xy], frame: &Frame, budget: usize) {
        let Some(marker) = self.marker else { return };
        if pixels.len() * (marker.len() + 12) <= budget {
            let path: String = pixels.iter().map(|[x, y]| format!("M{x:.1} {y:.1}{marker}")).collect();
            let fill = self.pen.hex();
            return canvas.add(format_args!(r##"<path d="{path}" fill="{fill}" stroke="#fff" stroke-width=".6"/>"##));
        }
        let mut dots = Strokes::new(Pen::solid(self.pen.colour, 2.5), frame.size, budget);
        let distinct: BTreeSet<_> = pixels.iter().map(|pixel| pixel.map(|x| (2.0 * x).round() as i32)).collect();
        distinct.into_iter().for_each(|dot| dots.segment([dot.map(|x| f64::from(x) / 2.0); 2]));
        canvas.add(format_args!("{}", dots.to_svg()));
    }
}

impl Plot {
    pub(super) fn draw(&self, canvas: &mut Canvas) -> Result<()> {
        self.refusal.clone().map_or(Ok(()), Err)?;
        let triangles = self.slopes.iter().map(|&slope| self.triangle(slope)).collect::<Result<Vec<_>>>()?;
        let frame = self.frame(canvas.side, &triangles)?;
        let mut budget = canvas.budget;
        let bar = match &self.pseudospectra {
            Some(pseudospectra) => {
                budget /= 4;
                Some(pseudospectra.draw(canvas, &frame, 3 * budget)?)
            }
            None => {
                frame.draw_grid(canvas);
                None
            }
        };
        let budget = budget / (self.series.len() + usize::from(!self.vertices.is_empty())).max(1);
        let mut marks = Strokes::new(Pen::solid(DARK, 0.6), frame.size, budget);
        for [x, _] in self.vertices.iter().map(|&x| frame.pixel([x, 1.0])) {
            marks.segment([[x, frame.size[1]], [x, frame.size[1] - 6.0]]);
        }
        canvas.add(format_args!("{}", marks.to_svg()));

        let (mut taken, mut entries) = (Vec::new(), Vec::new());
        for (series, style) in self.series.iter().zip(self.styles()) {
            let pieces = self.pieces(series, &frame);
            let budget = if series.kind == Kind::MarkedLine { budget / 2 } else { budget };
            if style.has_line {
                let mut strokes = Strokes::new(style.pen, frame.size, budget);
                for piece in &pieces {
                    match piece[..] {
                        [dot] => strokes.segment([dot; 2]),
                        _ => strokes.polyline(piece, 0.05),
                    }
                    taken.extend(piece.windows(2).map(|pair| [pair[0], pair[1]]));
                }
                canvas.add(format_args!("{}", strokes.to_svg()));
            }
            let inside: Vec<_> = pieces.iter().flatten().copied().filter(|&pixel| frame.contains(pixel)).collect();
            style.markers(canvas, &inside, &frame, budget);
            taken.extend(inside.iter().map(|&pixel| [pixel; 2]));
            let label = match series.points.iter().filter(|&&point| !self.can_draw(point)).count() {
                _ if series.points.is_empty() => format!("{} (no points)", series.label),
                0 => series.label.clone(),
                missing => format!("{} ({missing} not shown)", series.label),
            };
            if !label.is_empty() {
                entries.push((Label::new(label.trim_start()), style));
            }
        }
        for (triangle, &(_, slope)) in triangles.iter().zip(&self.slopes) {
            taken.extend(draw_triangle(canvas, &frame, triangle.map(|corner| frame.pixel(corner)), slope));
        }
        frame.draw(canvas, &self.title, [&self.labels[0], &self.labels[1]]);
        if let Some(bar) = bar {
            bar.draw(canvas, &frame);
        }
        draw_legend(canvas, &frame, &entries, &taken);
        Ok(())
    }

    fn can_draw(&self, point: Xy) -> bool {
        (0..2).all(|axis| is_drawable(point[axis], self.is_log[axis]))
    }

    fn styles(&self) -> impl Iterator<Item = Style> {
        let (mut coloured, mut dashed) = (0, 0);
        self.series.iter().map(move |&Series { kind, .. }| {
            if kind == Kind::Dashed {
                dashed += 1;
                let pen = Pen { dashes: ["1.5 3", "6 4", "8 3 1.5 3"][dashed % 3], ..Pen::solid(DARK, 1.2) };
                return Style { pen, has_line: true, marker: None };
            }
            let dashes = ["", "7 3", "2 2.5"][coloured / COLOURS.len() % 3];
            // Eigenvalues lie on colours.
            let colour = COLOURS[(coloured + usize::from(self.pseudospectra.is_some())) % COLOURS.len()];
            let marker = (kind != Kind::Line).then_some(MARKERS[coloured % MARKERS.len()]);
            coloured += 1;
            Style { pen: Pen { dashes, ..Pen::solid(colour, 1.7) }, has_line: kind != Kind::Points, marker }
        })
    }

    fn frame(&self, side: f64, triangles: &[[Xy; 3]]) -> Result<Frame> {
        let fixed = |axis: usize| {
            let name = ["the range of x", "the range of y"][axis];
            self.ranges[axis].map(|range| Scale::fixed(name, range, self.is_log[axis])).transpose()
        };
        let fixed = [fixed(0)?, fixed(1)?];
        let grid = self.pseudospectra.as_ref().map(|grid| grid.corners(self.is_log)).transpose()?;
        let points = || self.series.iter().flat_map(|series| &series.points).filter(|&&point| self.can_draw(point));
        if grid.is_none() && points().next().is_none() {
            let kind = if self.is_log == [false; 2] { "" } else { " and positive on its logarithmic axes" };
            return Err(Error::argument("the plot", format!("has no point that is finite{kind}")));
        }
        let has_markers = self.series.iter().any(|series| matches!(series.kind, Kind::MarkedLine | Kind::Points));
        let scales = [0, 1].map(|axis| {
            let mut extent = Extent::EMPTY;
            let (other, margin) = (1 - axis, if axis == 1 || has_markers { 0.06 } else { 0.0 });
            let in_view =
                |point: &&Xy| fixed[other].is_none_or(|scale| (0.0..=1.0).contains(&scale.fraction(point[other])));
            points().chain(triangles.as_flattened()).filter(in_view).for_each(|point| extent.include(point[axis]));
            fixed[axis].unwrap_or(match grid {
                Some(corners) => Scale::around(Extent(corners.map(|corner| corner[axis])), false, 0.0),
                None => Scale::around(extent, self.is_log[axis], margin),
            })
        });
        Ok(Frame { scales, size: [(1.3 * side).round(), side] })
    }

    /// The unbroken runs of a series, in pixels. A jump too small to see is no break.
    fn pieces(&self, series: &Series, frame: &Frame) -> Vec<Vec<Xy>> {
        let (mut pieces, mut piece) = (Vec::new(), Vec::<Xy>::new());
        let mut breaks = series.breaks.iter().peekable();
        for (index, &point) in series.points.iter().enumerate() {
            let may_jump = breaks.next_if_eq(&&index).is_some();
            let pixel = self.can_draw(point).then(|| frame.pixel(point));
            let ends = |last: &Xy| pixel.is_none_or(|[x, y]| may_jump && (x - last[0]).hypot(y - last[1]) > 0.5);
            if piece.last().is_some_and(ends) {
                pieces.push(std::mem::take(&mut piece));
            }
            piece.extend(pixel);
        }
        pieces.push(piece);
        pieces
    }

    /// The ends of the hypotenuse, the lower one first, and the right angle.
    fn triangle(&self, (series_before, slope): (usize, f64)) -> Result<[Xy; 3]> {
        let fault = |problem| Error::argument("the slope", format!("{slope} {problem}"));
        if self.is_log != [true; 2] {
            return Err(fault("needs two logarithmic axes"));
        }
        let points = self.series[..series_before].last().map_or(&[][..], |series| &series.points);
        let points: Vec<_> =
            points.iter().filter(|&&point| self.can_draw(point)).map(|point| point.map(f64::ln)).collect();
        let [first, .., last] = points[..] else { return Err(fault("needs a series of two points or more before it")) };
        let mut heights = Extent::EMPTY;
        let all = self.series.iter().flat_map(|series| &series.points).filter(|&&point| self.can_draw(point));
        all.for_each(|point| heights.include(point[1].ln()));
        // Under the last part of the series, and clear of all its points there.
        let span = first[0] - last[0];
        let ends = [last[0] + 0.06 * span, last[0] + 0.26 * span];
        let near = points.iter().filter(|point| (point[0] - last[0]) / span <= 0.35);
        let level =
            near.map(|[x, y]| y - slope * x).fold(f64::INFINITY, f64::min) - 0.05 * (heights.0[1] - heights.0[0]);
        let [a, b] = ends.map(|x| [x.exp(), (level + slope * x).exp()]);
        let [low, high] = if a[1] < b[1] { [a, b] } else { [b, a] };
        if !(self.can_draw(low) && self.can_draw(high)) {
            return Err(fault("does not fit the plot"));
        }
        Ok([low, high, [high[0], low[1]]])
    }
}

fn draw_triangle(canvas: &mut Canvas, frame: &Frame, [low, high, corner]: [Xy; 3], slope: f64) -> [[Xy; 2]; 3] {
    let sides = [[low, high], [high, corner], [corner, low]];
    let mut strokes = Strokes::new(Pen::solid([90, 96, 104], 0.9), frame.size, usize::MAX);
    sides.into_iter().for_each(|side| strokes.segment(side));
    canvas.add(format_args!("{}", strokes.to_svg()));
    let (gap, anchor) = if corner[0] > low[0] { (5.0, Anchor::Start) } else { (-5.0, Anchor::End) };
    let place = [corner[0] + gap, (corner[1] + high[1]) / 2.0];
    if frame.contains(place) {
        canvas.label(place, anchor, &Label::new(short(slope, 3)));
    }
    sides
}

/// In the first corner or side of the frame where it hides nothing, or else beside the panel.
fn draw_legend(canvas: &mut Canvas, frame: &Frame, entries: &[(Label, Style)], taken: &[[Xy; 2]]) {
    const LINE: f64 = 18.0;
    const GAP: f64 = 8.0;
    let Some(widest) = entries.iter().map(|(label, _)| label.width()).reduce(f64::max) else { return };
    let size = [widest + 46.0, LINE * entries.len() as f64 + 8.0];
    let room = [0, 1].map(|axis| frame.size[axis] - size[axis] - 2.0 * GAP);
    let is_free = |corner: &Xy| {
        let shifted = |point: Xy| [point[0] - corner[0] + 5.0, point[1] - corner[1] + 5.0];
        taken.iter().all(|ends| clip(ends.map(shifted), size.map(|length| length + 10.0)).is_none())
    };
    let places = [[1.0, 0.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [1.0, 0.5], [0.0, 0.5], [0.5, 0.0], [0.5, 1.0]];
    let mut corners = places.into_iter().map(|place| [GAP + place[0] * room[0], GAP + place[1] * room[1]]);
    let inside = corners.find(is_free).filter(|_| room[0] >= 0.0 && room[1] >= 0.0);
    let [left, top] = inside.unwrap_or([canvas.bounds[1][0] + GAP, 0.0]);
    canvas.rectangle([left, top], size, "#fff", "#c9cdd3");
    for (row, (label, style)) in entries.iter().enumerate() {
        let y = top + 4.0 + LINE * (row as f64 + 0.5);
        if style.has_line {
            canvas.add(format_args!(r#"<path d="M{:.1} {y:.1}h24" {}/>"#, left + 8.0, style.pen.attributes()));
        }
        style.markers(canvas, &[[left + 20.0, y]], frame, usize::MAX);
        canvas.label([left + 39.0, y], Anchor::Start, label);
    }
}
