//! What one thread remembers while it walks over a mesh.

use std::cell::{Cell, Ref, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use crate::element::Basis;
use crate::quadrature::Coordinates;
use crate::{Error, Result};

/// Faults that closures cannot return, and results that all points of a cell or face share.
#[derive(Default)]
pub(crate) struct Scratch {
    pub saw_foreign_field: Cell<bool>,
    pub saw_unbound_coefficient: Cell<bool>,
    pub read_time: Cell<bool>,
    memos: RefCell<Vec<Memo>>,
    evaluations: RefCell<BTreeMap<Query, Evaluation>>,
}

/// The bits of a point, the address of a basis and the order of derivatives.
type Query = ([u64; 3], usize, usize);

struct Evaluation {
    values: Vec<f64>,
    /// Keeps another basis from taking this one's address.
    _basis: Arc<Basis>,
}

#[derive(Clone, Default)]
struct Memo {
    place: Option<(usize, usize)>,
    numbers: Vec<f64>,
}

/// How many consecutive cells a walk may alternate between. Each has a memo, which would otherwise be recomputed.
pub(crate) const CELLS_AT_ONCE: usize = 16;

impl Scratch {
    /// Reads the numbers that `compute` gives for the term `id` on a cell or face, computing them only once.
    pub fn shared<T>(
        &self,
        id: usize,
        (slot, face): (usize, usize),
        compute: impl FnOnce() -> Vec<f64>,
        read: impl FnOnce(&[f64]) -> T,
    ) -> T {
        let index = id * CELLS_AT_ONCE + slot % CELLS_AT_ONCE;
        if self.memos.borrow().get(index).is_none_or(|memo| memo.place != Some((slot, face))) {
            let memo = Memo { place: Some((slot, face)), numbers: compute() };
            let mut memos = self.memos.borrow_mut();
            let len = memos.len().max(index + 1);
            memos.resize(len, Memo::default());
            memos[index] = memo;
        }
        read(&self.memos.borrow()[index].numbers)
    }

    /// What [`Basis::evaluate`] gives. It is kept, since interpolation asks for the same few points in every cell.
    pub fn evaluated(&self, basis: &Arc<Basis>, order: usize, x: &Coordinates) -> Ref<'_, [f64]> {
        const MOST_KEPT: usize = 4096;
        let key = (x.map(f64::to_bits), Arc::as_ptr(basis).addr(), order);
        let find = || Ref::filter_map(self.evaluations.borrow(), |all| all.get(&key).map(|kept| &kept.values[..])).ok();
        find().unwrap_or_else(|| {
            let mut all = self.evaluations.take();
            if all.len() == MOST_KEPT {
                all.clear();
            }
            all.insert(key, Evaluation { values: basis.evaluate(order, x), _basis: basis.clone() });
            self.evaluations.replace(all);
            find().expect("it was just inserted")
        })
    }

    /// The fault that was met, if any.
    pub fn check(&self, may_read_time: bool) -> Result<()> {
        if self.saw_foreign_field.get() {
            return Err(Error::ForeignField);
        }
        if self.saw_unbound_coefficient.get() {
            let problem = "was read, but never bound to the mesh: its term must pass it to `Setup::coefficient`";
            return Err(Error::argument("a coefficient per region or per cell", problem));
        }
        if self.read_time.get() && !may_read_time {
            return Err(Error::UndeclaredTime);
        }
        Ok(())
    }
}
