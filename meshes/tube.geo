// A quarter of a round tube along z in hexahedra. Metres.
DefineConstant[ R = 10e-3, t = 1e-3, L = 40e-3, through = 3, around = 8, along = 64 ];
Point(1) = {R - t/2, 0, 0};
edge[] = Extrude {t, 0, 0} { Point{1}; Layers{through}; };
face[] = Extrude {0, 0, L} { Curve{edge[1]}; Layers{along}; Recombine; };
solid[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi/2} { Surface{face[1]}; Layers{around}; Recombine; };
Physical Volume("tube") = {solid[1]};
Physical Surface("y0") = {face[1]}; Physical Surface("x0") = {solid[0]};
