// A channel with a pipe across it. Mesh with: gmsh -2 -order 2 channel.geo
far = 0.2; near = 0.04; // sizes of cells

Point(1) = {-1, -1, 0, far}; Point(2) = {3, -1, 0, far};
Point(3) = {3, 1, 0, far};   Point(4) = {-1, 1, 0, far};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};

Point(5) = {0, 0, 0}; Point(6) = {0.25, 0, 0, near}; Point(7) = {-0.25, 0, 0, near};
Circle(5) = {6, 5, 7}; Circle(6) = {7, 5, 6};

Curve Loop(1) = {1:4}; Curve Loop(2) = {5, 6};
Plane Surface(1) = {1, 2};

Physical Curve("inlet") = {4};
Physical Curve("pipe") = {5, 6};
Physical Surface("water") = {1};
