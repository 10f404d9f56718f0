//! Error estimates and adaptive meshes.
