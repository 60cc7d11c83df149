// Two bodies. `metal` has hexahedra and prisms, and on them tetrahedra, which pyramids join to the hexahedra.
// `rubber` has distorted hexahedra and prisms.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Rectangle(2) = {1, 0, 0, 1, 1};
Disk(3) = {3.5, 0.5, 0, 0.6};
Rectangle(4) = {5, 0, 0, 1, 1};
Coherence;
Recombine Surface{1, 3};
Mesh.RecombinationAlgorithm = 1;
Mesh.MeshSizeMin = 0.5;
Mesh.MeshSizeMax = 0.5;
low[] = Extrude {0, 0, 1} { Surface{1:4}; Layers{2}; Recombine; };
high[] = Extrude {0, 0, 0.6} { Surface{Surface In BoundingBox{-0.1, -0.1, 0.9, 2.1, 1.1, 1.1}}; };
Physical Volume("metal") = Volume In BoundingBox{-0.1, -0.1, -0.1, 2.1, 1.1, 2};
Physical Volume("rubber") = Volume In BoundingBox{2.5, -1, -0.1, 7, 2, 2};
Physical Surface("base") = {1:4};
