// Cubes, balls and cylinders in tetrahedra, each turned its own way, in layers of 3 x 3 above z = 0. Metres.
DefineConstant[ layers = 4, pitch = 0.1, size = 0.03 ];
SetFactory("OpenCASCADE");
cubes[] = {}; balls[] = {}; cylinders[] = {};
For i In {1:9*layers}
  column = (i - 1)%3; row = Floor((i - 1)/3)%3; layer = Floor((i - 1)/9);
  shape = (column + row + layer)%3;
  If (shape == 0)
    Box(i) = {-0.026, -0.026, -0.026, 0.052, 0.052, 0.052}; cubes[] += i;
  ElseIf (shape == 1)
    Sphere(i) = {0, 0, 0, 0.04}; balls[] += i;
  Else
    Cylinder(i) = {0, 0, -0.032, 0, 0, 0.064, 0.031}; cylinders[] += i;
  EndIf
  Rotate {{Sin(i), Cos(2*i), 0.5}, {0, 0, 0}, 0.7*i} { Volume{i}; }
  Translate {pitch*(column - 1) + 0.003*Sin(5*i), pitch*(row - 1) + 0.003*Cos(7*i), pitch*(layer + 0.5)} { Volume{i}; }
EndFor
Mesh.MeshSizeMin = size; Mesh.MeshSizeMax = size;
Physical Volume("cubes") = {cubes[]}; Physical Volume("balls") = {balls[]};
Physical Volume("cylinders") = {cylinders[]};
