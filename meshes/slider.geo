// A b x b block on an a x a slab, with unlike meshes.
DefineConstant[ a = 4, b = 0.5, ha = 0.25, hb = 0.2, gap = 0, na = 11, nb = 3, ma = 1, mb = 2, shift = -1.2 ];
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
x = shift; w = b; z = gap; h = hb; n = nb; m = mb; Call MakeBox;
Physical Volume("upper") = {solid[1]}; Physical Surface("top") = {solid[0]};
Physical Surface("upper_face") = {face[1]};
e = 1e-5;
Physical Surface("south") = Surface In BoundingBox{-1e3, -a/2 - e, -1e3, 1e3, -a/2 + e, 1e3};
Physical Surface("west") = Surface In BoundingBox{-a/2 - e, -1e3, -1e3, -a/2 + e, 1e3, 1e3};
