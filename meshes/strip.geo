// Half of a strip, in mm. Its plane of symmetry is x = 0, and its underside y = 0.
DefineConstant[ n = 4 ];  // elements through the thickness
length = 30;
thickness = 1;
Point(1) = {0, 0, 0};
Point(2) = {length, 0, 0};
Point(3) = {length, thickness, 0};
Point(4) = {0, thickness, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 20 * n + 1;
Transfinite Curve{2, 4} = n + 1;
Transfinite Surface{1};
Recombine Surface{1};

Physical Surface("strip") = {1};
Physical Curve("middle") = {4};
Physical Point("bottom") = {1};
