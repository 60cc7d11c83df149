// A block of hex20 under one of tet10.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, -0.4, 1, 1, 0.4};
Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{1};
Box(2) = {0.15, 0.2, 0.001, 0.6, 0.6, 0.4};
MeshSize{:} = 1;
Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1;
Physical Volume("lower") = {1}; Physical Volume("upper") = {2};
Physical Surface("base") = {5}; Physical Surface("top") = {12};
