// Two bars of one element each that touch on the x axis.
DefineConstant[ la = 10, lb = 10, na = 1, nb = 1, gap = 0 ];
Geometry.AutoCoherence = 0;
Point(1) = {-la, 0, 0}; Point(2) = {0, 0, 0}; Point(3) = {gap, 0, 0}; Point(4) = {gap + lb, 0, 0};
Line(1) = {1, 2}; Line(2) = {3, 4};
Transfinite Curve{1} = na + 1; Transfinite Curve{2} = nb + 1;
Physical Curve("left") = {1}; Physical Curve("right") = {2};
Physical Point("left_end") = {1}; Physical Point("left_tip") = {2};
Physical Point("right_tip") = {3}; Physical Point("right_end") = {4};
