// An unstructured cube, periodic in all directions. Mesh with: gmsh -3 cube.geo -bin
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Periodic Surface{2} = {1} Translate{1, 0, 0};
Periodic Surface{4} = {3} Translate{0, 1, 0};
Periodic Surface{6} = {5} Translate{0, 0, 1};
Physical Surface("sides") = {1:6};
Physical Volume("cube") = {1};
Mesh.MeshSizeMax = 0.3;
