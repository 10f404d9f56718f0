//! Files: Gmsh meshes in and out; VTU, pictures and tables out.
//!
//! Every writer creates missing folders and replaces its file in one step, so a failure leaves the old one whole.

mod file;
pub mod gmsh;
mod picture;
mod sample;
mod table;
mod vtk;
mod xml;

pub use file::FileError;
pub use picture::{ColourMap, Figure, Panel, Picture, Plot};
pub use table::{ConvergenceTable, Table};
pub use vtk::{TimeSeries, Vtu};
