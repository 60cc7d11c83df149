// A disc in quadrilaterals, 4 n around its rim, a gap above y = 0. Metres.
DefineConstant[ R = 0.03, gap = 0.01, n = 24 ];
c = R + gap; Point(1) = {0, c, 0};
For i In {0:3}
  t = Pi/4 + i*Pi/2;
  Point(10 + i) = {0.55*R*Cos(t), c + 0.55*R*Sin(t), 0}; Point(20 + i) = {R*Cos(t), c + R*Sin(t), 0};
EndFor
For i In {0:3}
  Line(10 + i) = {10 + i, 10 + (i + 1)%4}; Circle(20 + i) = {20 + i, 1, 20 + (i + 1)%4};
  Line(30 + i) = {10 + i, 20 + i};
EndFor
For i In {0:3}
  Curve Loop(i + 1) = {30 + i, 20 + i, -(30 + (i + 1)%4), -(10 + i)}; Plane Surface(i + 1) = {i + 1};
EndFor
Curve Loop(5) = {10:13}; Plane Surface(5) = {5};
Transfinite Curve{10:13, 20:23} = n + 1; Transfinite Curve{30:33} = n/2 + 1;
Transfinite Surface{1:5}; Recombine Surface{1:5};
Physical Surface("cylinder") = {1:5}; Physical Curve("rim") = {20:23};
