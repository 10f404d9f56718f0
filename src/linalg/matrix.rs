//! The sparse matrix that assembly writes and the solvers read.

use std::ops::Range;
use std::sync::Arc;

use crate::Scalar;

/// Where the blocks of a square matrix lie.
///
/// Every block row starts with its diagonal block; the others follow in any order, each column once. The rows'
/// ranges ascend but may leave gaps, so that threads can write rows whose lengths they do not know beforehand.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    /// The side of a block: the unknowns of a cell on a discontinuous space, and otherwise 1.
    pub block: usize,
    /// For each block row, the start and end of its part of `columns`.
    pub rows: Vec<[u32; 2]>,
    pub columns: Vec<u32>,
}

impl Pattern {
    #[inline(always)]
    pub fn row(&self, row: usize) -> Range<usize> {
        let [start, end] = self.rows[row];
        start as usize..end as usize
    }
}

/// A square sparse matrix, stored by rows of dense blocks.
#[derive(Clone, Debug)]
pub struct SparseMatrix<S = f64> {
    pub(crate) pattern: Arc<Pattern>,
    /// One column-major block for each place in `pattern.columns`. Gaps hold anything and are never read.
    pub(crate) values: Vec<S>,
}

impl<S: Scalar> SparseMatrix<S> {
    /// The number of rows, which is also the number of columns.
    pub fn size(&self) -> usize {
        self.pattern.rows.len() * self.pattern.block
    }
}
