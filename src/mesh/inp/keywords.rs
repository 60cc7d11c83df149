//! Reads the keywords of a deck in turn, into parts, instances and the assembly.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::deck::{InpDeck, InpLine};
use super::element_type::InpElementType;
use super::members::SetKind;
use super::scope::{InpScope, InpScopes, OpenScope};
use super::syntax::{InpKeyword, fields, squeezed};
use super::whole::{InpCard, WholeDeck};
use super::{assemble, elements, generation, nodes, sets};
use crate::mesh::error::quoted;
use crate::mesh::fortran::real;
use crate::mesh::left_out::ignored_warning;
use crate::mesh::limits::{check_count, room_in_memory};
use crate::mesh::scanner::FileScanner;
use crate::mesh::{Mesh, MeshError};
use crate::text::listing;

/// Reads the mesh of a deck. Included files are sought in `folder`. The mesh's warnings name what was left out.
pub(crate) fn read(scanner: FileScanner, folder: Option<&Path>) -> Result<Mesh, MeshError> {
    read_into(DeckContents::default(), InpDeck::new(scanner, folder)).map(|whole| whole.mesh)
}

/// Reads the mesh of the deck at `path`, and keeps all of its keywords.
pub(crate) fn read_whole(path: &Path) -> Result<WholeDeck, MeshError> {
    let contents = DeckContents { cards: Some(Vec::new()), ..DeckContents::default() };
    read_into(contents, InpDeck::new(FileScanner::open(path)?, path.parent()))
}

fn read_into(mut contents: DeckContents, mut deck: InpDeck) -> Result<WholeDeck, MeshError> {
    while let Some(keyword) = deck.keyword()? {
        let (owner, line) = (contents.open_scope(), deck.keyword_line.clone());
        let data = contents.read_keyword(&mut deck, &keyword)?;
        if let Some(cards) = &mut contents.cards {
            cards.push((owner, InpCard { keyword, line, data, scope: 0 }));
        }
    }
    if contents.scopes.open != OpenScope::Assembly {
        return Err(deck.error("the file ends inside a part or an instance; it was cut short"));
    }
    sets::complete(&mut contents.scopes)?;
    let DeckContents {
        scopes, ignored, unknown_parameters, placed_parts, mut parts_of_instances, cards, ..
    } = contents;
    let unread = ignored_warning(ignored);
    let mut warnings = Vec::from_iter(unread.clone());
    warnings.extend(unknown_parameters);
    let mut placed = scopes.instances;
    if placed.is_empty() {
        // Meshers write parts and no assembly.
        placed = scopes.parts;
        parts_of_instances = (0..placed.len()).collect();
    } else {
        let is_lost =
            |(index, part): &(usize, &InpScope)| !placed_parts.contains_key(index) && !part.types.is_empty();
        let lost =
            listing(scopes.parts.iter().enumerate().filter(is_lost).map(|(_, part)| part.name.as_str()));
        warnings.extend((!lost.is_empty()).then(|| format!("left out: the parts with no *INSTANCE, {lost}")));
    }
    placed.push(scopes.assembly);
    let mut whole = assemble::assemble(placed, warnings).map_err(|message| deck.file_error(message))?;
    whole.mesh.declared.unread.extend(unread);
    for ((open, index), card) in cards.into_iter().flatten() {
        match open {
            OpenScope::Assembly => whole.cards.push(InpCard { scope: parts_of_instances.len(), ..card }),
            OpenScope::Instance => whole.cards.push(InpCard { scope: index, ..card }),
            OpenScope::Part => {
                let scopes = (0..).zip(&parts_of_instances).filter(|&(_, &part)| part == index);
                whole.cards.extend(scopes.map(|(scope, _)| InpCard { scope, ..card.clone() }));
            }
        }
    }
    // The keywords of each instance stay together.
    whole.cards.sort_by_key(|card| card.scope);
    Ok(whole)
}

/// What has been read of a deck so far.
#[derive(Default)]
struct DeckContents {
    scopes: InpScopes,
    /// The keywords that were skipped, for a warning.
    ignored: BTreeSet<String>,
    /// A warning for each.
    unknown_parameters: BTreeSet<String>,
    /// The [`InpScope::counts`] of each part that has an instance, by its index, and their sums over all instances.
    placed_parts: BTreeMap<usize, [u64; 3]>,
    placed_counts: [u64; 3],
    /// The most that those may add up to.
    room: Option<u64>,
    /// The nodes and the elements that the deck has generated from others.
    generated: u64,
    /// The index of the part that each instance is of.
    parts_of_instances: Vec<usize>,
    /// If they are wanted: all keywords, each with the [scope](Self::open_scope) that it stands in.
    cards: Option<Vec<((OpenScope, usize), InpCard)>>,
}

impl DeckContents {
    /// The kind of the open scope, and its index among the parts or the instances.
    fn open_scope(&self) -> (OpenScope, usize) {
        let InpScopes { open, parts, instances, .. } = &self.scopes;
        (*open, if *open == OpenScope::Part { parts.len() } else { instances.len() }.saturating_sub(1))
    }

    /// Returns the data lines of a keyword that the mesh does not depend on.
    fn read_keyword(&mut self, deck: &mut InpDeck, keyword: &InpKeyword) -> Result<Vec<InpLine>, MeshError> {
        let (scopes, spelled) = (&mut self.scopes, &keyword.spelled);
        let unknown = |name| format!("{spelled} has no parameter {}, so that is ignored", quoted(name));
        self.unknown_parameters.extend(keyword.unknown.iter().map(unknown));
        match keyword.name.as_str() {
            "NCOPY" | "NMAP" | "ELCOPY" | "IMPORT" | "SYMMETRICMODELGENERATION" => {
                let remedy = "export a deck that lists every node and element";
                return Err(deck.error(format!("{spelled} is not supported; {remedy}")));
            }
            "SYSTEM" => nodes::read_system(scopes.current(), deck)?,
            "NODE" => nodes::read(scopes.current(), deck, keyword)?,
            "NGEN" => generation::read_lines(scopes.current(), deck, keyword, &mut self.generated)?,
            "NFILL" => generation::read_fills(scopes.current(), deck, keyword, &mut self.generated)?,
            "ELEMENT" => elements::read(scopes.current(), deck, keyword)?,
            "ELGEN" => generation::read_blocks(scopes.current(), deck, keyword, &mut self.generated)?,
            "NSET" => sets::read_set(scopes, deck, keyword, SetKind::Nodes)?,
            "ELSET" => sets::read_set(scopes, deck, keyword, SetKind::Elements)?,
            "SURFACE" | "SURFACEDEFINITION" => {
                if !sets::read_surface(scopes, deck, keyword)? {
                    let name = quoted(keyword.get("NAME").unwrap_or_default());
                    self.ignored.insert(format!("the analytical or derived surface {name}"));
                }
            }
            "PART" | "INSTANCE" if scopes.open != OpenScope::Assembly => {
                return Err(deck.error("the part or instance before this one has no *END"));
            }
            "PART" => {
                scopes.parts.push(InpScope::named(keyword.get("NAME").unwrap_or("part")));
                scopes.open = OpenScope::Part;
            }
            "INSTANCE" => self.read_instance(deck, keyword)?,
            "ENDPART" | "ENDINSTANCE" if scopes.open != OpenScope::Assembly => {
                sets::complete(scopes)?;
                scopes.open = OpenScope::Assembly;
            }
            "HEADING" => return self.data(deck),
            "PREPRINT" | "ASSEMBLY" => {}
            name if name.starts_with("END") => {}
            "" => deck.data(|_| {
                Err("these data follow a `*` with no keyword; a comment begins with `**`".into())
            })?,
            _ => return self.skip(deck, keyword),
        }
        Ok(Vec::new())
    }

    /// The data lines of the present keyword; only the first, unless the keywords are kept.
    fn data(&self, deck: &mut InpDeck) -> Result<Vec<InpLine>, MeshError> {
        let mut lines = Vec::new();
        while (lines.is_empty() || self.cards.is_some()) && deck.next_data()? {
            lines.push(deck.placed_line());
        }
        Ok(lines)
    }

    /// Skips a keyword that the mesh does not depend on. Of a section, the set and the size are noted.
    fn skip(&mut self, deck: &mut InpDeck, keyword: &InpKeyword) -> Result<Vec<InpLine>, MeshError> {
        let is_element_type = |name: &str| matches!(InpElementType::parse(&squeezed(name)), Ok(Some(_)));
        if keyword.get("TYPE").is_some_and(is_element_type) {
            return Err(
                deck.error(format!("{} has an element type; did you mean *ELEMENT?", keyword.spelled))
            );
        }
        let data = self.data(deck)?;
        if let Some(set) = keyword.get("ELSET").filter(|_| keyword.name.ends_with("SECTION")) {
            // The first number of a composite is the thickness of one ply.
            let is_shell = keyword.name == "SHELLSECTION";
            let is_plain = keyword.name == "SOLIDSECTION" || (is_shell && keyword.get("MATERIAL").is_some());
            let has_size = is_plain && !data.is_empty();
            let size = data.first().and_then(|line| real(fields(&line.text).next()?).ok());
            self.scopes
                .current()
                .sections
                .push((set.to_owned(), (size.filter(|&size| has_size && size > 0.0), is_shell)));
            if is_shell
                && has_size
                && keyword.get("OFFSET").is_none()
                && keyword.get("NODALTHICKNESS").is_none()
            {
                return Ok(data);
            }
        }
        self.ignored.insert(keyword.spelled.clone());
        Ok(data)
    }

    fn read_instance(&mut self, deck: &mut InpDeck, keyword: &InpKeyword) -> Result<(), MeshError> {
        let scopes = &mut self.scopes;
        let (name, part) = (deck.locate(keyword.required("NAME"))?, deck.locate(keyword.required("PART"))?);
        let index = (scopes.parts.iter().position(|scope| scope.name.eq_ignore_ascii_case(part)))
            .ok_or_else(|| deck.error(format!("there is no part {} before this line", quoted(part))))?;
        if scopes.instance_indices.insert(name.to_ascii_uppercase(), scopes.instances.len() as u32).is_some()
        {
            return Err(deck.error(format!("there are two instances named {}", quoted(name))));
        }
        let counts = *self.placed_parts.entry(index).or_insert_with(|| scopes.parts[index].counts());
        self.placed_counts = [0, 1, 2].map(|kind| self.placed_counts[kind] + counts[kind]);
        let [nodes, elements, sets] = self.placed_counts;
        deck.locate(check_count(nodes, "nodes").and(check_count(elements, "elements")))?;
        if nodes + elements + sets > *self.room.get_or_insert_with(room_in_memory) {
            return Err(deck.error(format!(
                "the instances up to this one have {elements} elements, {nodes} nodes and {sets} entries of sets, which is \
                 over the limit of this machine's memory; place fewer, or mesh their parts more coarsely"
            )));
        }
        let mut instance = scopes.parts[index].instance(name);
        deck.data(|line| nodes::read_motion(&mut instance, line))?;
        scopes.instances.push(instance);
        self.parts_of_instances.push(index);
        scopes.open = OpenScope::Instance;
        Ok(())
    }
}
