//! Reference points: `*RIGID BODY`, `*COUPLING`, `*KINEMATIC COUPLING`, and the `*MPC` type `BEAM`.

use std::collections::{BTreeMap, BTreeSet};

use super::bodies::DeckBodies;
use super::cards::{DataRow, DeckCard, DeckResult};
use super::equations;
use super::freedoms::{DeckFreedoms, PointRole, Subject};
use super::sections::fault_at_type;
use super::translation::{Dialect, Translation, set_name};
use crate::mesh::inp::{ElementFamily, MeshItem, squeezed};
use crate::simd::Vec3;

/// A point that has been made, and the nodes that the deck gives it.
struct ReferenceNodes<'a> {
    card: &'a DeckCard<'a>,
    point: Subject,
    node: Option<u32>,
    /// Whether that node is one of those that follow the point rigidly.
    is_member: bool,
    /// Whether its degrees of freedom from 4 on are the rotations.
    turns: bool,
    /// CalculiX's node whose displacements are the rotations.
    rotation_node: Option<u32>,
}

struct PointMaker<'t, 'a> {
    freedoms: &'t mut DeckFreedoms,
    made: Vec<ReferenceNodes<'a>>,
    /// The nodes that follow a point, and are on no body.
    carried: Vec<u32>,
}

pub(super) fn write(into: &mut Translation, freedoms: &mut DeckFreedoms, bodies: &DeckBodies) {
    let mut maker = PointMaker { freedoms, made: Vec::new(), carried: Vec::new() };
    into.each(&["RIGID BODY"], |into, card| maker.rigid_body(into, bodies, card));
    into.each(&["COUPLING"], |into, card| maker.coupling(into, card));
    into.each(&["KINEMATIC COUPLING"], |into, card| maker.kinematic_coupling(into, card));
    into.each(&["MPC"], |into, card| maker.beams(into, card));
    let PointMaker { freedoms, made, carried } = maker;
    for ReferenceNodes { card, point, node, is_member, turns, rotation_node } in made {
        for (node, components) in [(node, 0..if turns { 6 } else { 3 }), (rotation_node, 3..6)] {
            match node {
                Some(node) if freedoms.is_spare(node) || (is_member && components.start == 0) => {
                    freedoms.assign(node, point, components)
                }
                Some(_) if components.start > 0 => {
                    into.faults.push(card.fault("the ROT NODE must be used for nothing else"))
                }
                // A node that is on a body, or the reference of another point, moves as this point does.
                Some(node) => {
                    let joined = equations::moving_subject(into, freedoms, node, card.line).and_then(
                        |(other, other_turns)| {
                            equations::equate(
                                into,
                                freedoms,
                                card.line,
                                [point, other],
                                if turns && other_turns { 6 } else { 3 },
                            )
                        },
                    );
                    into.keep(card.locate(joined));
                }
                None => {}
            }
        }
    }
    carried.into_iter().for_each(|node| freedoms.carry(node));
    refuse_loose_rigid_elements(into, freedoms);
}

fn refuse_loose_rigid_elements(into: &mut Translation, freedoms: &DeckFreedoms) {
    let tools = freedoms
        .points
        .iter()
        .filter_map(|point| if let PointRole::Tool(cells) = &point.role { Some(cells) } else { None });
    let (deck, owned) = (into.deck, BTreeSet::from_iter(tools.flatten()));
    let loose = (0..deck.element_count())
        .find(|cell| deck.element_type(*cell).family == ElementFamily::Rigid && !owned.contains(cell));
    if let Some(cell) = loose.filter(|_| into.faults.is_empty()) {
        let message = format!("element {} is in no *RIGID BODY", deck.label(MeshItem::Element(cell)));
        into.faults.push(fault_at_type(into, &deck.element_type(cell).name, &message));
    }
}

impl<'a> PointMaker<'_, 'a> {
    fn rigid_body(
        &mut self,
        into: &mut Translation,
        bodies: &DeckBodies,
        card: &'a DeckCard<'a>,
    ) -> DeckResult {
        let [node, rotation_node] =
            ["REFNODE", "ROTNODE"].map(|key| card.has(key).then(|| into.single_node(card, key)).transpose());
        let (node, rotation_node, deck) = (node?, rotation_node?, into.deck);
        let cells = card
            .get("ELSET")
            .map(|set| card.locate(deck.elements(card.scope, set)))
            .transpose()?
            .unwrap_or_default()
            .0;
        let mut nodes =
            Vec::from_iter(cells.iter().flat_map(|&cell| deck.mesh.cells.nodes(cell as usize)).copied());
        for (key, set) in
            ["NSET", "TIENSET", "PINNSET"].into_iter().filter_map(|key| Some((key, card.get(key)?)))
        {
            let own = card.locate(deck.nodes(card.scope, set))?;
            if key == "PINNSET" && own.iter().any(|&node| self.freedoms.is_on_shell(node)) {
                return Err(card.refusal("with a PIN NSET on a shell", "use a TIE NSET"));
            }
            nodes.extend(own);
        }
        let hint = ["ELSET", "NSET", "TIENSET", "PINNSET"].into_iter().find_map(|key| card.get(key));
        let hint = hint.ok_or_else(|| card.fault("*RIGID BODY needs an ELSET or an NSET"))?;
        let place = node.map_or(Vec3::zeros(), |node| into.place(node));
        let is_member = node.is_some_and(|node| nodes.contains(&node));
        let point = if let Some(body) = bodies.list.iter().find(|body| body.rigid == Some(card.index)) {
            self.freedoms.add_point(body.name.clone(), card.line, place, PointRole::Reference)
        } else if cells.iter().any(|&cell| deck.element_type(cell).family == ElementFamily::Rigid) {
            if nodes.iter().any(|&node| self.freedoms.is_on_body(node)) && into.faults.is_empty() {
                return Err(card.refusal(
                    "of rigid elements that share nodes with others",
                    "mesh the two apart, and tie them",
                ));
            } else if card.optional(0)?.is_some_and(|thickness| thickness != 0.0)
                && into.geometry.dimension() == 3
            {
                return Err(card.refusal("with a thickness", "mesh the surface that touches"));
            }
            self.carried.extend(nodes);
            self.freedoms.add_point(
                into.names.table(&format!("{hint}_rigid")),
                card.line,
                place,
                PointRole::Tool(cells),
            )
        } else {
            self.write_coupling(
                into,
                card,
                hint,
                nodes.into_iter().map(MeshItem::Node).collect(),
                (place, "rigid"),
            )?
        };
        self.made.push(ReferenceNodes {
            card,
            point,
            node,
            is_member,
            turns: rotation_node.is_none(),
            rotation_node,
        });
        Ok(())
    }

    fn coupling(&mut self, into: &mut Translation, card: &'a DeckCard<'a>) -> DeckResult {
        let (node, surface) = (into.single_node(card, "REFNODE")?, card.required("SURFACE")?);
        let items = Vec::from_iter(
            card.locate(into.surface(card, surface, false))?.into_iter().map(|(item, _)| item),
        );
        let option = card
            .options
            .last()
            .ok_or_else(|| card.fault("*COUPLING needs a *KINEMATIC or a *DISTRIBUTING after it"))?;
        let (nodes, is_rigid) = (into.nodes_of(&items), option.name == "KINEMATIC");
        let mut degrees = BTreeSet::new();
        option.rows.iter().try_for_each(|row| row.freedoms(0).map(|own| degrees.extend(own)))?;
        let has =
            |degree: usize| degrees.is_empty() || degrees.contains(&degree) || !self.freedoms.exists(degree);
        let turns = is_rigid || (3..6).all(has);
        if is_rigid {
            self.require_all(option, &nodes, has)?;
        } else if !((0..3).all(has) || into.dialect == Dialect::Abaqus)
            || (!turns && (3..6).any(|degree| degrees.contains(&degree)))
        {
            return Err(option
                .refusal("of some directions only", "couple all displacements, and all rotations or none"));
        }
        if !is_rigid && card.has("ORIENTATION") && into.dialect == Dialect::CalculiX {
            return Err(
                card.refusal("with an ORIENTATION that turns its loads", "give those in the model's axes")
            );
        }
        option.choice("WEIGHTINGMETHOD", &["UNIFORM"])?;
        let point = self.write_coupling(
            into,
            card,
            surface,
            items,
            (into.place(node), if is_rigid { "rigid" } else { "distributing" }),
        )?;
        self.made.push(ReferenceNodes {
            card,
            point,
            node: Some(node),
            is_member: is_rigid && nodes.contains(&node),
            turns,
            rotation_node: None,
        });
        Ok(())
    }

    fn kinematic_coupling(&mut self, into: &mut Translation, card: &'a DeckCard<'a>) -> DeckResult {
        let (node, mut nodes) = (into.single_node(card, "REFNODE")?, Vec::new());
        for row in &card.rows {
            let (own, degrees) =
                (into.nodes(card, row, 0)?, if row.text(1).is_empty() { 0..=5 } else { row.freedoms(1)? });
            self.require_all(card, &own, |degree| {
                degrees.contains(&degree) || !self.freedoms.exists(degree)
            })?;
            nodes.extend(own);
        }
        self.follow(into, card, card.first_row()?.text(0), node, nodes)
    }

    /// The rigid beams of an `*MPC`. All that end in one node are one coupling.
    fn beams(&mut self, into: &mut Translation, card: &'a DeckCard<'a>) -> DeckResult {
        let mut followers = BTreeMap::<u32, (&DataRow, Vec<u32>)>::new();
        for row in
            card.rows.iter().filter(|row| squeezed(row.text(0)) == "BEAM" && into.dialect == Dialect::Abaqus)
        {
            for pair in
                row.locate(equations::matched(&[into.nodes(card, row, 1)?, into.nodes(card, row, 2)?]))?
            {
                followers.entry(pair[1]).or_insert((row, Vec::new())).1.push(pair[0]);
            }
        }
        followers
            .into_iter()
            .try_for_each(|(node, (row, nodes))| self.follow(into, card, row.text(1), node, nodes))
    }

    /// Has the `nodes` of a `set` follow a reference `node` rigidly.
    fn follow(
        &mut self,
        into: &mut Translation,
        card: &'a DeckCard<'a>,
        set: &str,
        node: u32,
        nodes: Vec<u32>,
    ) -> DeckResult {
        let is_member = nodes.contains(&node);
        let items = nodes.into_iter().map(MeshItem::Node).collect();
        let point =
            self.write_coupling(into, card, set_name(set, "coupled"), items, (into.place(node), "rigid"))?;
        self.made.push(ReferenceNodes {
            card,
            point,
            node: Some(node),
            is_member,
            turns: true,
            rotation_node: None,
        });
        Ok(())
    }

    /// Requires a kinematic coupling to have every degree of freedom of its `nodes`.
    fn require_all(&self, card: &DeckCard, nodes: &[u32], has: impl Fn(usize) -> bool) -> DeckResult {
        let count = if nodes.iter().any(|&node| self.freedoms.is_on_shell(node)) { 6 } else { 3 };
        if (0..count).all(has) {
            Ok(())
        } else {
            Err(card.refusal("of some directions only", "couple all of them, or write an *EQUATION"))
        }
    }

    fn write_coupling(
        &mut self,
        into: &mut Translation,
        card: &DeckCard,
        hint: &str,
        mut items: Vec<MeshItem>,
        (place, kind): (Vec3, &str),
    ) -> DeckResult<Subject> {
        items.retain(|item| match *item {
            MeshItem::Node(node) if !self.freedoms.is_on_body(node) => {
                self.carried.push(node);
                false
            }
            _ => true,
        });
        if items.is_empty() {
            return Err(card.fault("none of its nodes is on a solid or a shell"));
        }
        let (group, center) = (into.group(hint, items, card.line), into.vector(place));
        let (name, keys) = into.table(
            "coupling",
            card.get("CONSTRAINTNAME").unwrap_or(&format!("{}_{kind}", group.plain)),
            card.line,
        );
        keys.set("group", &group.qualified).set("kind", kind).set("center", center);
        Ok(self.freedoms.add_point(name, card.line, place, PointRole::Reference))
    }
}
