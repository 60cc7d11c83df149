// A tilted cube above a slab, in linear tetrahedra.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, -0.4, 1, 1, 0.4}; Box(2) = {0.2, 0.25, 0.03, 0.5, 0.5, 0.5};
Rotate{{1, 0.4, 2}, {0.45, 0.5, 0.03}, 0.12}{Volume{2};}
MeshSize{:} = 0.4;
Physical Volume("slab") = {1}; Physical Volume("cube") = {2}; Physical Surface("base") = {5};
