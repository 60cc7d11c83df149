// A ring of quad9 between two rigid sheets, which it touches from opposite sides.
Point(1) = {0.2, 0, 0};
Extrude{0.6, 0, 0}{Point{1}; Layers{3};}
a[] = Extrude{0, 0.4, 0}{Curve{1}; Layers{2}; Recombine;};
Point(10) = {0, 0, 0}; Point(11) = {1.2, 0, 0}; Line(10) = {10, 11};
Point(12) = {0, 0.4, 0}; Point(13) = {1.2, 0.4, 0}; Line(11) = {12, 13};
Transfinite Curve{10, 11} = 4;
Mesh.ElementOrder = 2;
Physical Surface("ring") = {a[1]}; Physical Curve("anvil") = {10}; Physical Curve("hammer") = {11};
