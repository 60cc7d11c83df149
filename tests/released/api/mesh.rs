//! `Mesh`, `Group`, `CellKind` and `MeshError`.

use std::fs;

use impinge::{CellKind, Group, Mesh, MeshError};

use crate::folder::project;

#[test]
fn each_kind_of_cell_keeps_its_number_name_and_size() {
    const HEXAHEDRON: [usize; 2] = [CellKind::Hex8.node_count(), CellKind::Hex8.dimension()];
    assert_eq!(HEXAHEDRON, [8, 3]);
    let name: fn(CellKind) -> &'static str = CellKind::name;
    let [node_count, dimension]: [fn(CellKind) -> usize; 2] = [CellKind::node_count, CellKind::dimension];
    let kinds = [
        (CellKind::Point1, ("point1", 1, 0)),
        (CellKind::Line2, ("line2", 2, 1)),
        (CellKind::Line3, ("line3", 3, 1)),
        (CellKind::Tri3, ("tri3", 3, 2)),
        (CellKind::Tri6, ("tri6", 6, 2)),
        (CellKind::Quad4, ("quad4", 4, 2)),
        (CellKind::Quad8, ("quad8", 8, 2)),
        (CellKind::Quad9, ("quad9", 9, 2)),
        (CellKind::Tet4, ("tet4", 4, 3)),
        (CellKind::Tet10, ("tet10", 10, 3)),
        (CellKind::Hex8, ("hex8", 8, 3)),
        (CellKind::Hex20, ("hex20", 20, 3)),
        (CellKind::Prism6, ("prism6", 6, 3)),
        (CellKind::Pyramid5, ("pyramid5", 5, 3)),
    ];
    assert!(kinds.is_sorted_by_key(|entry| entry.0));
    for (number, (kind, released)) in kinds.into_iter().enumerate() {
        assert_eq!((kind as usize, (name(kind), node_count(kind), dimension(kind))), (number, released));
    }
}

#[test]
fn a_mesh_is_built_in_code() {
    let new: fn() -> Mesh = Mesh::new;
    let add_node: fn(&mut Mesh, [f64; 3]) -> usize = Mesh::add_node;
    let add_cell: fn(&mut Mesh, CellKind, &[usize]) -> Result<usize, MeshError> = Mesh::add_cell;
    let [dimension, node_count]: [fn(&Mesh) -> usize; 2] = [Mesh::dimension, Mesh::node_count];
    let points: fn(&Mesh) -> &[[f64; 3]] = Mesh::points;
    let cell_kinds: fn(&Mesh) -> &[CellKind] = Mesh::cell_kinds;
    let groups: fn(&Mesh) -> &[Group] = Mesh::groups;

    let mut mesh = new();
    assert_eq!((&mesh, dimension(&mesh)), (&Mesh::default(), 0));
    let corners = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    assert_eq!(corners.map(|point| add_node(&mut mesh, point)), [0, 1, 2]);
    assert_eq!(add_cell(&mut mesh, CellKind::Tri3, &[0, 1, 2]), Ok(0));
    assert_eq!(add_cell(&mut mesh, CellKind::Line2, &[0, 1]), Ok(1));
    let added: [Result<(), MeshError>; 2] =
        [mesh.add_group("face", &[0]), mesh.add_group(String::from("edge"), &[1])];
    assert_eq!(added, [Ok(()), Ok(())]);
    assert_eq!((dimension(&mesh), node_count(&mesh), points(&mesh)), (2, 3, &corners[..]));
    assert_eq!(cell_kinds(&mesh), [CellKind::Tri3, CellKind::Line2]);

    let name: fn(&Group) -> &str = Group::name;
    let group_dimension: fn(&Group) -> usize = Group::dimension;
    fn cells(group: &Group) -> impl ExactSizeIterator<Item = usize> + Send + Sync + Unpin + '_ {
        group.cells()
    }
    let edge = &groups(&mesh)[1];
    assert_eq!(
        (name(edge), group_dimension(edge), cells(edge).len(), cells(edge).next()),
        ("edge", 1, 1, Some(1))
    );

    assert!(add_cell(&mut mesh, CellKind::Tri3, &[0, 1]).is_err());
    assert!(mesh.add_group("mixed", &[0, 1]).is_err());
}

#[test]
fn a_mesh_is_read_from_a_file_or_from_memory() {
    let parse: fn(&[u8], &str) -> Result<Mesh, MeshError> = Mesh::parse;
    let path = project("meshes/bars.msh");
    let mesh = parse(&fs::read(&path).unwrap(), "bars.msh").unwrap();
    assert_eq!((mesh.node_count(), mesh.groups().len()), (202, 6));
    let read: [Result<Mesh, MeshError>; 4] = [
        Mesh::read(path.as_path()),
        Mesh::read(path.to_str().unwrap()),
        Mesh::read(path.display().to_string()),
        Mesh::read(path),
    ];
    assert!(read.iter().all(|read| read.as_ref() == Ok(&mesh)));

    let deck = b"*NODE\n1, 0, 0\n2, 1, 0\n3, 0, 1\n*ELEMENT, TYPE=CPS3, ELSET=face\n1, 1, 2, 3\n";
    assert_eq!(parse(deck, "face.inp").unwrap().cell_kinds(), [CellKind::Tri3]);
}

#[test]
fn a_mesh_error_has_a_message_and_a_line() {
    let message: fn(&MeshError) -> &str = MeshError::message;
    let line: fn(&MeshError) -> Option<u64> = MeshError::line;
    let error = Mesh::parse(b"*NODE\n1, 0, 0\n2, one, 0\n", "bad.inp").unwrap_err();
    assert_eq!(line(&error), Some(3));
    assert!(
        error.to_string().starts_with("bad.inp:3") && error.to_string().contains(message(&error)),
        "{error}"
    );

    let own = MeshError::from(String::from("no mesher"));
    assert_eq!((message(&own), line(&own)), ("no mesher", None));
}
