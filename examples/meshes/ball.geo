// The unit ball in curved tetrahedra. Mesh with: gmsh -3 ball.geo
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Physical Surface("sphere") = {1};
Physical Volume("ball") = {1};
Mesh.MeshSizeMin = 0.55;
Mesh.MeshSizeMax = 0.55;
Mesh.ElementOrder = 2;
