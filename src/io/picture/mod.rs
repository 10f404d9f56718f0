//! Pictures of fields and meshes, and plots, as SVG.

mod axis;
mod canvas;
mod chart;
mod colour;
mod contour;
mod field;
mod figure;
mod plane;
mod plot;
mod profile;
mod quantity;
mod raster;
mod spectrum;
mod strokes;

pub use colour::ColourMap;
pub use field::Picture;
pub use figure::{Figure, Panel};
pub use plot::Plot;

/// A position, in a plot's units or in pixels from the upper left corner of its frame.
type Xy = [f64; 2];
