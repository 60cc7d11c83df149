//! Tests of the reader of Abaqus decks.

use std::fs;

use crate::mesh::Mesh;
use crate::mesh::tests::{groups, mutations_never_panic, refusal};

const CUBE: &str = "*Node, nset=Nall
1, 0, 0, 0\n2, 1., 0, 0\n3, 1, 1, 0\n4, 0, 1\n5, 0, 0, 1\n6, 1, , 1\n7, 1, 1, 1\n8, 0, 1, 0.1D1
*Element, type=C3D8R,\n elset=Cube
1, 1, 2, 3, 4,\n 5, 6, 7, 8
";

fn assembly() -> String {
    format!(
        "*Heading\nTwo cubes\n** A comment\n*Part, name=Block\n{CUBE}*Nset, nset=Top, generate\n5, 8
*Solid Section, elset=Cube, material=Steel\n,\n*End Part\n*Assembly, name=Assembly
*Instance, name=A, part=block\n*End Instance
*Instance, name=B, part=Block\n2, 0, 0\n2, 0, 0, 2, 0, 1, 90\n*End Instance
*Nset, nset=\"both, tops\"\nA.Top, b.top, B.1
*Elset, elset=_Lid_S2, internal, instance=B\n1,
*Surface, type=ELEMENT, name=Lid\n_Lid_S2, S2
*Element, type=MASS, elset=Weight\n1, A.1\n*End Assembly\n*Step\n*Node Output\nU\n*End Step\n"
    )
}

fn parse(deck: &str) -> Mesh {
    Mesh::parse(deck.as_bytes(), "test.inp").unwrap()
}

/// The sorted numbers of the nodes of each cell in a group.
fn node_numbers(mesh: &Mesh, name: &str) -> Vec<Vec<u64>> {
    let group = mesh.groups.iter().find(|group| group.name == name).unwrap();
    let numbers = |cell| {
        let mut numbers: Vec<_> =
            mesh.cells.nodes(cell).iter().map(|&node| mesh.node_numbers[node as usize]).collect();
        numbers.sort_unstable();
        numbers
    };
    group.cells().map(numbers).collect()
}

#[test]
fn instances_are_placed_and_name_their_sets() {
    let mesh = parse(&assembly());
    assert_eq!((mesh.points[6], mesh.points[8 + 6]), ([1.0, 1.0, 1.0], [1.0, 1.0, 1.0]));
    assert_eq!(mesh.points[8 + 1], [2.0, 1.0, 0.0]);
    let of_b = [
        ("B", 3, 1),
        ("B.Cube", 3, 1),
        ("B.Nall", 0, 8),
        ("B.Top", 0, 4),
        ("Lid", 2, 1),
        ("both, tops", 0, 9),
    ];
    assert_eq!(groups(&mesh)[4..], of_b);
    assert_eq!(mesh.cells.nodes(mesh.groups[8].cells[0] as usize), [12, 13, 14, 15]);
}

#[test]
fn a_part_needs_no_assembly_and_elements_may_precede_nodes() {
    let (nodes, elements) = CUBE.split_at(CUBE.find("*Element").unwrap());
    let mesh = parse(&format!("*PART, NAME=P\n{elements}{nodes}*END PART"));
    assert_eq!(groups(&mesh), [("P", 3, 1), ("Cube", 3, 1), ("Nall", 0, 8)]);
}

#[test]
fn sets_take_ranges_sets_and_the_nodes_of_elements() {
    let sets = "*NSET,NSET=odd,GENERATE\n1,4000000000,2\n*NSET,NSET=more,\nODD,2\n*NSET,NSET=More\n4
*NSET,NSET=used,ELSET=cube\n*SURFACE,NAME=tips,TYPE=NODE\nodd,1.";
    let mesh = parse(&format!("{CUBE}{sets}"));
    assert_eq!(node_numbers(&mesh, "odd").concat(), [1, 3, 5, 7]);
    assert_eq!(["more", "used", "tips"].map(|name| node_numbers(&mesh, name).len()), [6, 8, 4]);
}

#[test]
fn face_labels_follow_the_abaqus_manual() {
    let (nodes, _) = CUBE.split_once("*Element").unwrap();
    for (element, faces) in [
        ("C3D8\n1,1,2,3,4,5,6,7,8", &[1234, 5678, 1256, 2367, 3478, 1458][..]),
        ("C3D6\n1,1,2,3,4,5,6", &[123, 456, 1245, 2356, 1346]),
        ("C3D4\n1,1,2,3,4", &[123, 124, 234, 134]),
        ("CAX4R\n1,1,2,3,4", &[12, 23, 34, 14]),
    ] {
        for (side, &face) in (1..).zip(faces) {
            let mesh = parse(&format!("{nodes}*ELEMENT,TYPE={element}\n*SURFACE,NAME=s\n1,S{side}"));
            assert_eq!(node_numbers(&mesh, "s")[0].iter().fold(0, |all, number| 10 * all + number), face);
        }
    }
    let free = parse(&format!("{nodes}*ELEMENT,TYPE=CPS3\n1,1,2,3\n2,1,3,4\n*SURFACE,NAME=s\n1"));
    assert_eq!(node_numbers(&free, "s"), [[1, 2], [2, 3]]);
}

#[test]
fn midside_nodes_end_up_between_their_corners() {
    let hex =
        [(1, 2), (2, 3), (3, 4), (4, 1), (5, 6), (6, 7), (7, 8), (8, 5), (1, 5), (2, 6), (3, 7), (4, 8)];
    let tet = [(1, 2), (2, 3), (3, 1), (1, 4), (2, 4), (3, 4)];
    for (name, corners, edges) in [("C3D20R", 8, &hex[..]), ("C3D10M", 4, &tet)] {
        // Powers of two give each edge a midpoint of its own.
        let x = (1..=corners).map(|corner| 2 << corner).chain(edges.iter().map(|(a, b)| (1 << a) + (1 << b)));
        let nodes: String = (1..).zip(x).map(|(number, x)| format!("{number}, {x}\n")).collect();
        let list: String = (1..=corners + edges.len()).map(|number| format!(",{number}")).collect();
        let mesh = parse(&format!("*NODE\n{nodes}*ELEMENT,TYPE={name}\n1{}", list.replace(",16", "\n16")));
        for (_, face) in mesh.cells.kind(0).faces() {
            let x = |index: usize| mesh.points[mesh.cells.nodes(0)[usize::from(face[index])] as usize][0];
            let sides = face.len() / 2;
            (0..sides).for_each(|side| assert_eq!(2.0 * x(sides + side), x(side) + x((side + 1) % sides)));
        }
    }
}

#[test]
fn includes_are_followed_and_other_keywords_listed() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let read = || Mesh::read(folder.path().join("main.inp"));
    fs::create_dir(folder.path().join("sub")).unwrap();
    write("main.inp", "*INCLUDE, INPUT=sub\\deck.inp\n*NSET,NSET=x\nA.1,A.99\n");
    write("sub/deck.inp", &assembly().replace("1, 0, 0, 0\n", "*include,input=first.txt\n"));
    write("sub/first.txt", "1, 0, 0, 0");
    let mesh = read().unwrap();
    let warnings = &mesh.warnings;
    assert_eq!(mesh.points, parse(&assembly()).points);
    assert!(warnings[0].ends_with("*NODE OUTPUT, *SOLID SECTION, *STEP, MASS elements"), "{warnings:?}");
    assert!(warnings[1].contains("99"));

    write("sub/first.txt", "\n1, zero");
    assert!(read().unwrap_err().to_string().contains("first.txt:2: "));
    write("sub/first.txt", "*INCLUDE, INPUT=first.txt");
    assert!(read().unwrap_err().message().contains("include itself"));
}

#[test]
fn faults_are_named() {
    for (from, to, wanted) in [
        ("C3D8R", "C3D15", "`C3D15` is not supported; use C3D6"),
        (" 5, 6, 7, 8", "5, 6, 7", "test:17: element 1 has 7 nodes"),
        (" 5, 6, 7, 8", "5, 6, 7, 9", "element 1 of `A` uses node 9"),
        ("3, 1, 1, 0", "3, inf, 1, 0", "test:8: expected a finite number"),
        ("*Solid Section", "*Ngen", "*NGEN is not supported"),
        ("nset=Nall", "system=C", "SYSTEM is not supported"),
        ("part=block", "part=other", "no part `other`"),
        ("A.Top", "A.Side", "`Side` is neither"),
        ("5, 8\n", "5, 8, 0\n", "GENERATE takes"),
        ("*End Part", "**", "has no *END"),
    ] {
        let message = refusal(assembly().replace(from, to));
        assert!(message.contains(wanted), "{message}");
    }
}

#[test]
fn mutated_decks_never_panic() {
    mutations_never_panic(vec![CUBE.into(), assembly().into_bytes()]);
}
