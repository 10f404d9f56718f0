//! Gmsh's MSH format.
