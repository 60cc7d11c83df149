// One body folded into two arms, in quadrilaterals and triangles.
Point(1) = {0, -0.125, 0}; Point(2) = {1, -0.125, 0}; Point(3) = {1, -0.025, 0}; Point(4) = {0.1, -0.025, 0};
Point(5) = {0.1, 0.025, 0}; Point(6) = {0.93, 0.025, 0}; Point(7) = {0.93, 0.125, 0}; Point(8) = {0, 0.125, 0};
For i In {1:8}
  Line(i) = {i, i%8 + 1};
EndFor
Curve Loop(1) = {1:8}; Plane Surface(1) = {1}; Recombine Surface{1};
Mesh.RecombinationAlgorithm = 0; MeshSize{:} = 0.07;
Physical Surface("pin") = {1}; Physical Curve("back") = {8}; Physical Curve("outside") = {1, 7};
