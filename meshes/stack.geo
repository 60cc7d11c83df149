// Three square bars along z: a stack of two with unlike meshes, and a striker just above it.
SetFactory("OpenCASCADE");
DefineConstant[ n = 40 ];  // elements along each bar of the stack
side = 0.02;
length = 0.2;
gap = 1e-4;
Box(1) = {0, 0, 0, side, side, length};
Box(2) = {0, 0, length, side, side, length};
Box(3) = {0, 0, 2 * length + gap, side, side, length / 2};

across[] = {2, 3, 2};
along[] = {n, n, n / 2};
For bar In {0:2}
  Transfinite Curve{12 * bar + 1 : 12 * bar + 12} = across[bar] + 1;
  Transfinite Curve{12 * bar + 1 : 12 * bar + 7 : 2} = along[bar] + 1;
EndFor
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{:};

Physical Volume("lower") = {1};
Physical Volume("upper") = {2};
Physical Volume("striker") = {3};
Physical Surface("base") = {5};
Physical Surface("top") = {12};
