// A quarter of a half sphere of radius 1 on a quarter of a block, in tetrahedra, refined where they touch
// at the origin.
DefineConstant[ fine = 0.012, coarse = 0.5 ];
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 1, 1, -Pi/2, 0, Pi/2};
Box(2) = {0, 0, -1, 1, 1, 1};
Field[1] = MathEval;
Field[1].F = Sprintf("Min(%g, %g + 0.35*Max(0, Sqrt(x^2 + y^2 + z^2) - 0.11))", coarse, fine);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0;
e = 1e-4;
Physical Volume("sphere") = {1}; Physical Volume("block") = {2};
Physical Surface("top") = Surface In BoundingBox{-2, -2, 1 - e, 2, 2, 1 + e};
Physical Surface("base") = Surface In BoundingBox{-2, -2, -1 - e, 2, 2, -1 + e};
Physical Surface("x0") = Surface In BoundingBox{-e, -2, -2, e, 2, 2};
Physical Surface("y0") = Surface In BoundingBox{-2, -e, -2, 2, e, 2};
