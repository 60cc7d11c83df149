// A b x h rectangle in n x m quadrilaterals, a gap above y = 0.
DefineConstant[ b = 0.4, h = 0.6, gap = 0.2, n = 8, m = 12 ];
SetFactory("OpenCASCADE");
Point(1) = {-b/2, gap, 0};
edge[] = Extrude {b, 0, 0} { Point{1}; Layers{n}; };
face[] = Extrude {0, h, 0} { Curve{edge[1]}; Layers{m}; Recombine; };
Physical Surface("block") = {face[1]};
