// The unit disc in curved triangles. Mesh with: gmsh -2 disc.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Physical Curve("circle") = {1};
Physical Surface("disc") = {1};
Mesh.MeshSizeMin = 0.29;
Mesh.MeshSizeMax = 0.29;
Mesh.ElementOrder = 2;
