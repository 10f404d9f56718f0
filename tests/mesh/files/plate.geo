// Triangles beside quadrilaterals, periodic in y, with overlapping, unnamed and interior groups.
// plate-VERSION[-binary].msh: gmsh -2 plate.geo -format mshVERSION [-bin] -save_parametric
// plate-partitioned.msh: gmsh -2 plate.geo -part 3
Point(1) = {0, 0, 5}; Point(2) = {1, 0, 5}; Point(3) = {2, 0, 5};
Point(4) = {0, 1, 5}; Point(5) = {1, 1, 5}; Point(6) = {2, 1, 5};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 5}; Line(4) = {5, 6};
Line(5) = {1, 4}; Line(6) = {2, 5}; Line(7) = {3, 6};
Curve Loop(1) = {1, 6, -3, -5}; Plane Surface(1) = {1};
Curve Loop(2) = {6, 4, -7, -2}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 3; Transfinite Surface{1, 2}; Recombine Surface{2};
Periodic Curve{3, 4} = {1, 2} Translate{0, 1, 0};
Physical Curve("côté gauche", 1) = {5};
Physical Curve(2) = {5, -7};
Physical Curve("seam", 3) = {6};
Physical Surface("all", 1) = {1, 2};
Physical Surface("east", 2) = {2};
