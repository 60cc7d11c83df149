// More hexahedra than one chunk holds.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1.5};
Transfinite Curve{:} = 14; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{1};
Physical Volume("block") = {1}; Physical Surface("side") = {1};
