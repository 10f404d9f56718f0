//! Level lines of values on a rectangular grid, by marching squares.

use std::collections::{BTreeMap, HashSet};

use super::Xy;

/// The lines at one level, in columns and rows. Squares with a value that is not finite are left out.
pub(super) fn level_lines(values: &[f64], [columns, rows]: [usize; 2], level: f64) -> Vec<Vec<Xy>> {
    // A crossing is the pair of samples that it lies between. Lines keep the higher values on one side, so each
    // crossing leads to at most one other.
    let mut next = BTreeMap::new();
    for first in (0..rows - 1).flat_map(|row| row * columns..(row + 1) * columns - 1) {
        let corners = [first, first + 1, first + 1 + columns, first + columns];
        let high = corners.map(|corner| values[corner] > level);
        if high == [high[0]; 4] || corners.iter().any(|&corner| !values[corner].is_finite()) {
            continue;
        }
        let crossing = |side: usize| {
            let (a, b) = (corners[side], corners[(side + 1) % 4]);
            (a.min(b), a.max(b))
        };
        // In a saddle, the value at the centre decides which corners are joined.
        let turn = if corners.iter().map(|&corner| values[corner] - level).sum::<f64>() > 0.0 { 3 } else { 1 };
        for rising in (0..4).filter(|&side| !high[side] && high[(side + 1) % 4]) {
            let falling = (1..4).map(|k| (rising + k * turn) % 4).find(|&side| high[side] && !high[(side + 1) % 4]);
            next.extend(falling.map(|falling| (crossing(rising), crossing(falling))));
        }
    }
    let place = |(a, b): (usize, usize)| {
        let t = (level - values[a]) / (values[b] - values[a]);
        let (column, row) = ((a % columns) as f64, (a / columns) as f64);
        if b == a + 1 { [column + t, row] } else { [column, row + t] }
    };
    let reached: HashSet<_> = next.values().copied().collect();
    let mut open_ends: Vec<_> = next.keys().copied().filter(|crossing| !reached.contains(crossing)).collect();
    let mut lines = Vec::new();
    while let Some(start) = open_ends.pop().or_else(|| next.keys().next().copied()) {
        lines.push(std::iter::successors(Some(start), |crossing| next.remove(crossing)).map(place).collect());
    }
    lines
}
