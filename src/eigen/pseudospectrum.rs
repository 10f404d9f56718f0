//! The norm of the resolvent on a grid in the complex plane.

use std::ops::RangeInclusive;

use super::discrete::Discrete;
use crate::linalg::spectrum::resolvent_norms;
use crate::{Complex64, Error, Result};

/// The L² norm of the map from f to the u with a(u, v) − z m(u, v) = (f, v), for z on a grid.
///
/// Where it exceeds 1/ε, a perturbation of norm ε can make z an eigenvalue. To draw it, pass its three parts to
/// [`Plot::pseudospectra`](crate::io::Plot::pseudospectra).
#[derive(Clone, Debug)]
pub struct Pseudospectrum {
    re: Vec<f64>,
    im: Vec<f64>,
    norms: Vec<f64>,
}

impl Pseudospectrum {
    pub(super) fn new(discrete: &Discrete, ranges: [RangeInclusive<f64>; 2], points: [usize; 2]) -> Result<Self> {
        const MOST: usize = 1 << 24;
        if points[0].saturating_mul(points[1]) > MOST || points.iter().any(|&count| count < 2) {
            let problem = format!("has {points:?} points, but needs two or more each way and at most {MOST} in all");
            return Err(Error::argument("the grid", problem));
        }
        let (re, im) = (line(&ranges[0], points[0])?, line(&ranges[1], points[1])?);
        let grid: Vec<_> = im.iter().flat_map(|&im| re.iter().map(move |&re| Complex64::new(re, im))).collect();
        Ok(Self { norms: resolvent_norms(&*discrete.pencil, &grid)?, re, im })
    }

    /// The real parts of the grid, increasing.
    pub fn re(&self) -> &[f64] {
        &self.re
    }

    /// The imaginary parts of the grid, increasing.
    pub fn im(&self) -> &[f64] {
        &self.im
    }

    /// The norms to about four digits, with the real part running fastest. At an eigenvalue it may be infinite.
    pub fn resolvent_norms(&self) -> &[f64] {
        &self.norms
    }
}

fn line(range: &RangeInclusive<f64>, count: usize) -> Result<Vec<f64>> {
    let (start, width) = (*range.start(), range.end() - range.start());
    if !(width > 0.0 && width.is_finite()) {
        return Err(Error::argument("the grid", format!("spans {range:?}, which must be finite and increasing")));
    }
    Ok((0..count).map(|k| start + width * k as f64 / (count - 1) as f64).collect())
}
