//! The points at which coefficients, integrands and fields are evaluated.

mod point;
mod scratch;
mod view;

pub(crate) use point::Spot;
pub use point::{CellPoint, FacePoint};
pub(crate) use scratch::{CELLS_AT_ONCE, Scratch};
pub(crate) use view::{CellView, Context, FaceView};
