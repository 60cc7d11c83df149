// A split-Hopkinson bar along x: four bars that touch, with the specimen from x = 0. Metres.
Geometry.AutoCoherence = 0;
ends[] = {-1.05, -0.8, 0, 0.005, 0.605};
elements[] = {200, 640, 6, 480};
For i In {0:3}
  Point(2*i + 1) = {ends[i], 0, 0}; Point(2*i + 2) = {ends[i + 1], 0, 0};
  Line(i + 1) = {2*i + 1, 2*i + 2}; Transfinite Curve{i + 1} = elements[i] + 1;
EndFor
Physical Curve("striker") = {1}; Physical Curve("incident") = {2};
Physical Curve("specimen") = {3}; Physical Curve("transmitted") = {4};
