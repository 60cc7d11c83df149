// Half the long section of a split-Hopkinson bar about y: four bars that touch, with the specimen from
// y = 0. Metres.
Geometry.AutoCoherence = 0;
ends[] = {-1.05, -0.8, 0, 0.005, 0.605};
radii[] = {6e-3, 6e-3, 3e-3, 6e-3};
across[] = {3, 3, 4, 3};
along[] = {100, 320, 6, 240};
For i In {0:3}
  o = 4*i;
  Point(o + 1) = {0, ends[i], 0}; Point(o + 2) = {radii[i], ends[i], 0};
  Point(o + 3) = {radii[i], ends[i + 1], 0}; Point(o + 4) = {0, ends[i + 1], 0};
  For j In {1:4}
    Line(o + j) = {o + j, o + j%4 + 1};
  EndFor
  Curve Loop(i + 1) = {o + 1:o + 4}; Plane Surface(i + 1) = {i + 1};
  Transfinite Curve{o + 1, o + 3} = across[i] + 1; Transfinite Curve{o + 2, o + 4} = along[i] + 1;
EndFor
Transfinite Surface{1:4}; Recombine Surface{1:4};
Physical Surface("striker") = {1}; Physical Surface("incident") = {2};
Physical Surface("specimen") = {3}; Physical Surface("transmitted") = {4};
Physical Curve("axis") = {4, 8, 12, 16};
