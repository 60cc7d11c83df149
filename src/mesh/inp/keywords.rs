//! Reads the keywords of a deck in turn, into parts, instances and the assembly.

use std::collections::BTreeSet;
use std::path::Path;

use super::deck::{InpDeck, InpKeyword, fields, label};
use super::element_type::FaceLabel;
use super::scope::{InpScope, InpSet, NumberRange, SetItemKind, SetKind};
use super::{assemble, element_type};
use crate::mesh::cells::check_count;
use crate::mesh::error::quoted;
use crate::mesh::scanner::FileScanner;
use crate::mesh::{Mesh, MeshError};

/// Reads a whole deck. Included files are sought in `folder`. The mesh's warnings name what was left out.
pub(crate) fn read(scanner: FileScanner, folder: Option<&Path>) -> Result<Mesh, MeshError> {
    let mut deck = InpDeck::new(scanner, folder);
    let mut model = DeckContents::default();
    while let Some(keyword) = deck.keyword()? {
        model.read_keyword(&mut deck, &keyword)?;
    }
    if model.open != OpenScope::Assembly {
        return Err(deck.error("the file ends inside a part or an instance; it was cut short"));
    }
    let mut warnings = Vec::new();
    if !model.ignored.is_empty() {
        let ignored = Vec::from_iter(model.ignored).join(", ");
        warnings.push(format!("only the mesh is read; ignored: {ignored}"));
    }
    // Meshers write parts and no assembly.
    let mut scopes = if model.instances.is_empty() { model.parts } else { model.instances };
    scopes.push(model.assembly);
    let mesh = assemble::assemble(scopes, &mut warnings).map_err(|message| deck.file_error(message))?;
    Ok(Mesh { warnings, ..mesh })
}

/// The kind of scope that the keywords being read belong to.
#[derive(Clone, Copy, Default, PartialEq)]
enum OpenScope {
    #[default]
    Assembly,
    Part,
    Instance,
}

/// What has been read of a deck so far.
#[derive(Default)]
struct DeckContents {
    /// The assembly's own nodes, elements and sets. In a deck with no parts, that is everything.
    assembly: InpScope,
    parts: Vec<InpScope>,
    instances: Vec<InpScope>,
    open: OpenScope,
    /// The keywords and element types that were skipped, for a warning.
    ignored: BTreeSet<String>,
}

impl DeckContents {
    fn scope(&mut self) -> &mut InpScope {
        match (self.open, self.parts.last_mut(), self.instances.last_mut()) {
            (OpenScope::Part, Some(scope), _) | (OpenScope::Instance, _, Some(scope)) => scope,
            _ => &mut self.assembly,
        }
    }

    fn read_keyword(&mut self, deck: &mut InpDeck, keyword: &InpKeyword) -> Result<(), MeshError> {
        const FLATTEN: &str = "is not supported; export a deck that lists every node and element in x, y, z";
        match keyword.name.as_str() {
            "NODE" if keyword.get("SYSTEM").is_some_and(|system| !system.eq_ignore_ascii_case("R")) => {
                return Err(deck.error(format!("*NODE with SYSTEM {FLATTEN}")));
            }
            "NGEN" | "NFILL" | "NCOPY" | "NMAP" | "ELGEN" | "ELCOPY" => {
                return Err(deck.error(format!("*{} {FLATTEN}", keyword.name)));
            }
            "SYSTEM" => deck.data(|_| Err(format!("*SYSTEM {FLATTEN}")))?,
            "NODE" => self.read_nodes(deck, keyword)?,
            "ELEMENT" => self.read_elements(deck, keyword)?,
            "NSET" => self.read_set(deck, keyword, SetKind::Nodes)?,
            "ELSET" => self.read_set(deck, keyword, SetKind::Elements)?,
            "SURFACE" => self.read_surface(deck, keyword)?,
            "PART" | "INSTANCE" if self.open != OpenScope::Assembly => {
                return Err(deck.error("the part or instance before this one has no *END"));
            }
            "PART" => {
                let mut part = InpScope::default();
                part.name = keyword.get("NAME").unwrap_or("part").to_owned();
                self.parts.push(part);
                self.open = OpenScope::Part;
            }
            "INSTANCE" => self.read_instance(deck, keyword)?,
            "END PART" | "END INSTANCE" => self.open = OpenScope::Assembly,
            "HEADING" | "PREPRINT" | "ASSEMBLY" => {}
            name if name.split(' ').next() == Some("END") => {}
            name => {
                self.ignored.insert(format!("*{}", name.escape_debug()));
            }
        }
        Ok(())
    }

    fn read_instance(&mut self, deck: &mut InpDeck, keyword: &InpKeyword) -> Result<(), MeshError> {
        let (name, part) = (required(deck, keyword, "NAME")?, required(deck, keyword, "PART")?);
        let part = position(&self.parts, part)
            .map(|index| &self.parts[index])
            .ok_or_else(|| deck.error(format!("there is no part {} before this line", quoted(part))))?;
        if position(&self.instances, name).is_some() {
            return Err(deck.error(format!("there are two instances named {}", quoted(name))));
        }
        let total = |count: fn(&Mesh) -> usize| {
            self.instances.iter().chain([part]).map(|s| count(&s.mesh) as u64).sum()
        };
        check_count(total(Mesh::node_count), "nodes")
            .and(check_count(total(|mesh| mesh.cells.len()), "elements"))
            .map_err(|message| deck.error(message))?;
        let mut instance = part.clone();
        instance.name = name.to_owned();
        deck.data(|line| instance.read_motion(line))?;
        self.instances.push(instance);
        self.open = OpenScope::Instance;
        Ok(())
    }

    fn read_nodes(&mut self, deck: &mut InpDeck, keyword: &InpKeyword) -> Result<(), MeshError> {
        deck.follow_input(keyword)?;
        let (scope, mut set) = (self.scope(), InpSet::default());
        deck.data(|line| {
            scope.read_node(line).map(|number| set.add(SetItemKind::Node, NumberRange::one(None, number)))
        })?;
        if let Some(name) = keyword.get("NSET") {
            self.extend_set(SetKind::Nodes, name, keyword, set);
        }
        Ok(())
    }

    fn read_elements(&mut self, deck: &mut InpDeck, keyword: &InpKeyword) -> Result<(), MeshError> {
        let name = required(deck, keyword, "TYPE")?.to_uppercase();
        let kind = element_type::kind(&name).map_err(|message| deck.error(message))?;
        deck.follow_input(keyword)?;
        let Some(kind) = kind else {
            self.ignored.insert(format!("{} elements", name.escape_debug()));
            if let Some(name) = keyword.get("ELSET") {
                self.extend_set(SetKind::Elements, name, keyword, InpSet::default());
            }
            return deck.data(|line| {
                self.scope().shapeless.insert(label(fields(line).next().unwrap_or_default())?);
                Ok(())
            });
        };
        let (scope, mut set, mut entry) = (self.scope(), InpSet::default(), Vec::new());
        let wanted = kind.node_count();
        let miscounted = |entry: &[u32]| {
            format!("element {} has {} nodes, but a {name} has {wanted}", entry[0], entry.len() - 1)
        };
        deck.data(|line| {
            fields(line).try_for_each(|field| label(field).map(|number| entry.push(number)))?;
            // An entry goes on after a closing comma, which CalculiX lets a full line of 16 omit.
            if entry.len() <= wanted && (line.ends_with(',') || entry.len() == 16) {
                return Ok(());
            }
            if entry.len() != wanted + 1 {
                return Err(miscounted(&entry));
            }
            scope.add_element(entry[0], kind, &entry[1..])?;
            set.add(SetItemKind::Element, NumberRange::one(None, entry[0]));
            entry.clear();
            Ok(())
        })?;
        if !entry.is_empty() {
            return Err(deck.error(miscounted(&entry)));
        }
        if let Some(name) = keyword.get("ELSET") {
            self.extend_set(SetKind::Elements, name, keyword, set);
        }
        Ok(())
    }

    fn read_set(&mut self, deck: &mut InpDeck, keyword: &InpKeyword, kind: SetKind) -> Result<(), MeshError> {
        let name = required(deck, keyword, &keyword.name)?;
        let instance = keyword.get("INSTANCE").map(|name| self.instance(name));
        let instance = instance.transpose().map_err(|message| deck.error(message))?;
        let take = if kind == SetKind::Nodes { SetItemKind::Node } else { SetItemKind::Element };
        let mut set = InpSet::default();
        if let (SetKind::Nodes, Some(elements)) = (kind, keyword.get("ELSET")) {
            self.gather(&mut set, SetItemKind::NodesOfElement, instance, elements)
                .map_err(|message| deck.error(message))?;
        }
        deck.data(|line| {
            if keyword.get("GENERATE").is_none() {
                let mut entries = fields(line).filter(|field| !field.is_empty());
                return entries.try_for_each(|entry| self.gather(&mut set, take, instance, entry));
            }
            let range = fields(line).map(label).collect::<Result<Vec<_>, _>>()?;
            let step = range.get(2).copied().unwrap_or(1);
            match range[..] {
                [first, last] | [first, last, _] if first <= last && step > 0 => {
                    set.add(take, NumberRange { instance, first, last, step })
                }
                _ => {
                    return Err(
                        "GENERATE takes a first number, a last one no lower, and a positive step".into()
                    );
                }
            }
            Ok(())
        })?;
        self.extend_set(kind, name, keyword, set);
        Ok(())
    }

    fn read_surface(&mut self, deck: &mut InpDeck, keyword: &InpKeyword) -> Result<(), MeshError> {
        let name = required(deck, keyword, "NAME")?;
        let kind = keyword.get("TYPE").unwrap_or("ELEMENT").to_uppercase();
        if !matches!(kind.as_str(), "ELEMENT" | "NODE")
            || keyword.get("COMBINE").or(keyword.get("CROP")).is_some()
        {
            self.ignored.insert(format!("the analytical or derived surface {}", quoted(name)));
            return Ok(());
        }
        let mut set = InpSet::default();
        deck.data(|line| {
            let mut fields = fields(line);
            let (entry, side) = (fields.next().unwrap_or_default(), fields.next().unwrap_or_default());
            let take = if kind == "NODE" {
                SetItemKind::Node
            } else {
                SetItemKind::FaceLabel(FaceLabel::parse(side)?)
            };
            self.gather(&mut set, take, None, entry)
        })?;
        self.extend_set(SetKind::Surface, name, keyword, set);
        Ok(())
    }

    /// Adds to `set` a number or an earlier set, either perhaps written `instance.entry`.
    fn gather(
        &mut self,
        set: &mut InpSet,
        take: SetItemKind,
        instance: Option<u32>,
        entry: &str,
    ) -> Result<(), String> {
        if let Ok(number) = entry.parse() {
            set.add(take, NumberRange::one(instance, number));
            return Ok(());
        }
        let entry = entry.replace('"', "");
        let kind = if take == SetItemKind::Node { SetKind::Nodes } else { SetKind::Elements };
        let scope = match instance {
            Some(index) => &mut self.instances[index as usize],
            None => self.scope(),
        };
        let Some(source) = scope.sets.get_mut(&(kind, entry.to_uppercase())) else {
            return match entry.split_once('.') {
                Some((name, rest)) if instance.is_none() => {
                    self.gather(set, take, Some(self.instance(name)?), rest)
                }
                _ => Err(format!("{} is neither a number nor a set defined before this line", quoted(entry))),
            };
        };
        source.used_by_surface |= matches!(take, SetItemKind::FaceLabel(_));
        for (&taken, list) in &source.members {
            for members in list {
                let take = if taken == SetItemKind::NodesOfElement { taken } else { take };
                set.add(take, NumberRange { instance: members.instance.or(instance), ..*members });
            }
        }
        set.compact();
        Ok(())
    }

    /// Adds `new` to the set called `name`. A name that is used again adds to its set.
    fn extend_set(&mut self, kind: SetKind, name: &str, keyword: &InpKeyword, new: InpSet) {
        let set = self.scope().set(kind, name);
        set.internal = keyword.get("INTERNAL").is_some();
        for (take, list) in new.members {
            set.members.entry(take).or_default().extend(list);
        }
    }

    fn instance(&self, name: &str) -> Result<u32, String> {
        let index = position(&self.instances, name).filter(|_| self.open == OpenScope::Assembly);
        index.map(|index| index as u32).ok_or_else(|| format!("no instance {} is known here", quoted(name)))
    }
}

fn position(scopes: &[InpScope], name: &str) -> Option<usize> {
    scopes.iter().position(|scope| scope.name.eq_ignore_ascii_case(name))
}

fn required<'a>(deck: &InpDeck, keyword: &'a InpKeyword, parameter: &str) -> Result<&'a str, MeshError> {
    let value = keyword.get(parameter).filter(|value| !value.is_empty());
    value.ok_or_else(|| deck.error(format!("*{} needs {parameter}=...", keyword.name)))
}
