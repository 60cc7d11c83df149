// Two bars, end to end.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1.001, 0, 0}; Point(4) = {2, 0, 0};
Line(1) = {1, 2}; Line(2) = {3, 4}; Transfinite Curve{1} = 11; Transfinite Curve{2} = 8;
Physical Curve("left") = {1}; Physical Curve("right") = {2};
