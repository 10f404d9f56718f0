// A quarter of a cylinder in second-order prisms and hexahedra. Mesh with: gmsh -3 solids.geo
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 1, 0};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};
Transfinite Curve{1:3} = 3; Transfinite Surface{1} = {1, 2, 3}; Recombine Surface{1};
solid[] = Extrude{0, 0, 1}{Surface{1}; Layers{1}; Recombine;};
Physical Surface("mantle") = {solid[3]};
Physical Volume("quarter") = {solid[1]};
Mesh.ElementOrder = 2;
