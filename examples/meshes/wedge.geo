// A quarter of the unit disc. Mesh with: gmsh -2 wedge.geo
h = 0.0355;
Point(1) = {0, 0, 0, h}; Point(2) = {1, 0, 0, h}; Point(3) = {0, 1, 0, h};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1, 2, 3};
Plane Surface(1) = {1};
Physical Curve("bottom") = {1};
Physical Curve("arc") = {2};
Physical Curve("left") = {3};
Physical Surface("wedge") = {1};
