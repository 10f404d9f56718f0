//! Eigenvalues and pseudospectra in the complex plane.

use std::borrow::Borrow;

use super::axis::{Extent, Frame, Scale, is_drawable};
use super::canvas::Canvas;
use super::colour::ColourBar;
use super::contour::level_lines;
use super::raster::{CLEAR, INVALID, Raster};
use super::strokes::{Pen, Strokes};
use super::{ColourMap, Plot, Xy};
use crate::{Complex64, Error, Result};

#[derive(Clone)]
pub(super) struct Pseudospectra {
    /// The real and the imaginary parts of the grid.
    lines: [Vec<f64>; 2],
    norms: Vec<f64>,
}

impl Plot {
    /// Adds markers in the complex plane, and names the axes if they have no labels yet.
    pub fn eigenvalues(
        self,
        label: impl Into<String>,
        values: impl IntoIterator<Item = impl Borrow<Complex64>>,
    ) -> Self {
        self.in_complex_plane().points(label, values.into_iter().map(|value| (value.borrow().re, value.borrow().im)))
    }

    /// Shades the ε-pseudospectra, where the norm of the resolvent exceeds 1/ε, with contours at round values of ε.
    ///
    /// `resolvent_norms[j * re.len() + i]` belongs to the point `re[i]` + i `im[j]`, and is infinite at an eigenvalue.
    /// Both `re` and `im` must increase. The plot shows the grid's rectangle unless its ranges are fixed.
    pub fn pseudospectra(mut self, re: &[f64], im: &[f64], resolvent_norms: &[f64]) -> Self {
        self.pseudospectra = Some(Pseudospectra { lines: [re.to_vec(), im.to_vec()], norms: resolvent_norms.to_vec() });
        self.in_complex_plane()
    }

    fn in_complex_plane(mut self) -> Self {
        for (label, name) in self.labels.iter_mut().zip(["Re λ", "Im λ"]).filter(|(label, _)| label.is_empty()) {
            label.push_str(name);
        }
        self
    }
}

impl Pseudospectra {
    /// The lower left and the upper right corner, if the data are sound.
    pub fn corners(&self, is_log: [bool; 2]) -> Result<[Xy; 2]> {
        let fault = |problem: String| Err(Error::argument("the pseudospectra", problem));
        let [re, im] = &self.lines;
        if is_log != [false; 2] {
            return fault("need linear axes".to_owned());
        }
        for (line, name) in [(re, "real"), (im, "imaginary")] {
            if line.len() < 2 || !line.is_sorted_by(|a, b| a < b) || !line.iter().all(|&x| is_drawable(x, false)) {
                return fault(format!("need two or more {name} parts, finite and increasing"));
            }
        }
        if self.norms.len() != re.len() * im.len() {
            return fault(format!("have {} norms for {} × {} points", self.norms.len(), re.len(), im.len()));
        }
        if let Some(index) = self.norms.iter().position(|&norm| norm <= 0.0) {
            return fault(format!("have {} as norm {index}, which must be positive", self.norms[index]));
        }
        Ok([[re[0], im[0]], [re[re.len() - 1], im[im.len() - 1]]])
    }

    /// Draws the shades and contours, and returns the bar that explains them.
    pub fn draw(&self, canvas: &mut Canvas, frame: &Frame, budget: usize) -> Result<ColourBar<'static>> {
        let mut extent = Extent::EMPTY;
        self.norms
            .iter()
            .map(|norm| norm.recip())
            .filter(|&eps| is_drawable(eps, true))
            .for_each(|eps| extent.include(eps));
        if extent.is_empty() {
            return Err(Error::argument("the pseudospectra", "have no finite norm"));
        }
        let scale = Scale::around(extent, true, 0.0);
        let fraction = |norm: &f64| if norm.is_nan() { f64::NAN } else { scale.fraction(norm.recip()).max(0.0) };
        let fractions: Vec<_> = self.norms.iter().map(fraction).collect();

        let mut raster = Raster::new(frame.size, CLEAR);
        let [columns, rows] = [0, 1].map(|axis| {
            let stencil = |k: usize| {
                let along = raster.pixel([k as f64; 2])[axis] / frame.size[axis];
                stencil(&self.lines[axis], frame.scales[axis].at(if axis == 0 { along } else { 1.0 - along }))
            };
            (0..raster.shape[axis]).map(stencil).collect::<Vec<_>>()
        });
        let stencils = rows.iter().flat_map(|row| columns.iter().map(move |column| row.zip(*column)));
        for (value, stencils) in raster.values.iter_mut().zip(stencils) {
            let Some((row, column)) = stencils else { continue };
            let along = |j: usize| {
                column.iter().map(|(i, weight)| weight * fractions[j * self.lines[0].len() + i]).sum::<f64>()
            };
            let sum: f64 = row.iter().map(|&(j, weight)| weight * along(j)).sum();
            *value = if sum.is_nan() { INVALID } else { sum };
        }

        let map = ColourMap::Viridis;
        let mut contours =
            Strokes::new(Pen { opacity: 0.85, ..Pen::solid(map.line_colour(), 0.8) }, frame.size, budget / 3);
        let bar = ColourBar { map, scale, label: "ε", overflows: [false; 2] };
        for (level, _) in bar.ticks(frame) {
            for line in level_lines(&raster.values, raster.shape, level) {
                contours.polyline(&line.into_iter().map(|place| raster.pixel(place)).collect::<Vec<_>>(), 0.1);
            }
        }
        let contours = contours.to_svg();
        let image = raster.to_svg(usize::MAX, &|fraction| map.opaque(fraction), budget.saturating_sub(contours.len()));
        canvas.add(format_args!("{image}\n{contours}"));
        Ok(bar)
    }
}

/// The indices and weights of a smooth interpolation at `x`, so that a coarse grid gives round contours.
///
/// It is the cubic whose slope at each node is that of the chord between the node's neighbours.
fn stencil(nodes: &[f64], x: f64) -> Option<[(usize, f64); 4]> {
    let right = Some(nodes.partition_point(|&node| node < x)).filter(|&right| 0 < right && right < nodes.len())?;
    let [before, left, after] = [right.saturating_sub(2), right - 1, (right + 1).min(nodes.len() - 1)];
    let width = nodes[right] - nodes[left];
    let t = (x - nodes[left]) / width;
    let rise = t * t * (3.0 - 2.0 * t);
    let leaving = t * (1.0 - t) * (1.0 - t) * width / (nodes[right] - nodes[before]);
    let arriving = t * t * (t - 1.0) * width / (nodes[after] - nodes[left]);
    Some([(before, -leaving), (left, 1.0 - rise - arriving), (right, rise + leaving), (after, arriving)])
}
