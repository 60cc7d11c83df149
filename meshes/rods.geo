// Two square rods along z in hexahedra, a gap apart. Metres.
DefineConstant[ a = 0.02, b = 0.02, ha = 1, hb = 1, gap = 1e-3, na = 2, nb = 2, ma = 100, mb = 100 ];
SetFactory("OpenCASCADE");
Macro MakeBox
  p = newp; Point(p) = {x - w/2, -w/2, z};
  edge[] = Extrude {w, 0, 0} { Point{p}; Layers{n}; };
  face[] = Extrude {0, w, 0} { Curve{edge[1]}; Layers{n}; Recombine; };
  solid[] = Extrude {0, 0, h} { Surface{face[1]}; Layers{m}; Recombine; };
Return
x = 0; w = a; z = -ha; h = ha; n = na; m = ma; Call MakeBox;
Physical Volume("lower") = {solid[1]}; Physical Surface("base") = {face[1]};
Physical Surface("lower_face") = {solid[0]};
x = 0; w = b; z = gap; h = hb; n = nb; m = mb; Call MakeBox;
Physical Volume("upper") = {solid[1]}; Physical Surface("top") = {solid[0]};
Physical Surface("upper_face") = {face[1]};
