//! Files: Gmsh meshes in and out, VTU and pictures out.

mod file;
pub mod gmsh;

pub use file::FileError;
