// A block of prisms that overlaps one of hexahedra a little.
Point(1) = {0, 0, 0};
Extrude{1, 0, 0}{Point{1}; Layers{3};}
a[] = Extrude{0, 1, 0}{Curve{1}; Layers{3}; Recombine;};
b[] = Extrude{0, 0, -0.4}{Surface{a[1]}; Layers{1}; Recombine;};
Point(100) = {0.1, 0.15, -0.0005};
c[] = Extrude{0.7, 0, 0}{Point{100}; Layers{2};};
d[] = Extrude{0, 0.7, 0}{Curve{c[1]}; Layers{2};};
e[] = Extrude{0, 0, 0.4}{Surface{d[1]}; Layers{2}; Recombine;};
Physical Volume("lower") = {b[1]}; Physical Volume("upper") = {e[1]};
Physical Surface("base") = {b[0]}; Physical Surface("top") = {e[0]};
