//! Finds nodes and elements by their labels: the number in the file, or `instance.number` in a deck that has instances.

use std::collections::HashMap;
use std::ops::Range;

use super::declared::DeclaredInstance;
use super::definition::Mesh;

/// The labels of a mesh's nodes, or those of its elements.
pub(crate) struct Labels {
    noun: &'static str,
    /// The index for each number, by the name of the instance in capitals. Under the empty name, a number that several
    /// instances have and the assembly has not is `None`.
    indices: HashMap<String, HashMap<u64, Option<u32>>>,
}

impl Labels {
    pub(crate) fn of_nodes(mesh: &Mesh) -> Self {
        Self::new("node", mesh, &mesh.node_numbers, |instance| instance.nodes.clone())
    }

    pub(crate) fn of_elements(mesh: &Mesh) -> Self {
        Self::new("element", mesh, &mesh.cell_numbers, |instance| instance.cells.clone())
    }

    fn new(
        noun: &'static str,
        mesh: &Mesh,
        numbers: &[u64],
        range: fn(&DeclaredInstance) -> Range<u32>,
    ) -> Self {
        let numbered = |range: Range<u32>| range.map(|index| (numbers[index as usize], Some(index)));
        let (mut plain, mut indices) = (HashMap::new(), HashMap::new());
        if mesh.declared.instances.is_empty() {
            // A cell that was made for a set has the number of its element, which comes before it.
            plain.extend(numbered(0..numbers.len() as u32).rev());
        }
        for instance in &mesh.declared.instances {
            if instance.name.is_empty() {
                plain.extend(numbered(range(instance)));
                continue;
            }
            for (number, index) in numbered(range(instance)) {
                plain.entry(number).and_modify(|known| *known = None).or_insert(index);
            }
            indices.insert(instance.name.to_uppercase(), numbered(range(instance)).collect());
        }
        indices.insert(String::new(), plain);
        Self { noun, indices }
    }

    pub(crate) fn find(&self, label: &str) -> Result<u32, String> {
        let (noun, (instance, number)) = (self.noun, label.rsplit_once('.').unwrap_or(("", label)));
        let numbers = self.indices.get(&instance.to_uppercase());
        let numbers = numbers.ok_or_else(|| format!("the mesh has no instance `{instance}`"))?;
        match number.parse().ok().and_then(|number| numbers.get(&number)) {
            Some(&Some(index)) => Ok(index),
            Some(None) => {
                Err(format!("several instances have a {noun} {number}; write \"INSTANCE.{number}\""))
            }
            None => Err(format!("the mesh has no {noun} `{label}`; give its number in the mesh file")),
        }
    }
}
