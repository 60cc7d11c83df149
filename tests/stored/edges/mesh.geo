// Two bars of diamond section that cross ridge to ridge, and a slab for a small ball.
SetFactory("OpenCASCADE");
Box(1) = {-0.5, -0.1, -0.1, 1, 0.2, 0.2}; Rotate{{1, 0, 0}, {0, 0, 0}, Pi/4}{Volume{1};}
Box(2) = {-0.07, -0.45, 0.185, 0.2, 1, 0.2}; Rotate{{0, 1, 0}, {0.03, 0, 0.285}, Pi/4}{Volume{2};}
Box(3) = {1, 0, 0, 1, 1, 0.5};
Transfinite Curve{:} = 2; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{:};
Physical Volume("lower") = {1}; Physical Volume("upper") = {2}; Physical Volume("slab") = {3};
