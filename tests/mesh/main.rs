//! Meshes through the public API.

mod building;
mod refinement;
