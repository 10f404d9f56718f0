//! Meshes of intervals, triangles and tetrahedra.
