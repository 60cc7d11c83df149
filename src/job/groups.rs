//! The table of a group that is made in the job.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::keys::TableReader;
use crate::model::{BoxGroup, ListedGroup, ModelBuilder};

/// A group that is picked by a box, or listed by the numbers in the mesh file.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct GroupTable {
    /// The lowest and the highest corner, in the scaled unit. It takes the outer faces inside, or else the nodes.
    #[serde(rename = "box")]
    corners: Option<[Vec<f64>; 2]>,
    /// With a box: takes only the faces or nodes of this group. Default: the whole mesh.
    of: Option<String>,
    /// The numbers of its nodes. In a deck with instances each is like "Part-1.12".
    nodes: Option<Vec<String>>,
    /// The numbers of its elements.
    elements: Option<Vec<String>>,
    /// The numbers of the elements for each of Abaqus's sides, as in `{ S1 = [4, 5], S3 = [9] }`.
    faces: Option<BTreeMap<String, Vec<String>>>,
}

impl GroupTable {
    pub(super) fn add_to(&self, model: ModelBuilder, name: &str, mut keys: TableReader) -> ModelBuilder {
        let Self { corners, of, nodes, elements, faces } = self.clone();
        let lists = [
            ("nodes", nodes.map(ListedGroup::Nodes)),
            ("elements", elements.map(ListedGroup::Elements)),
            ("faces", faces.map(ListedGroup::Faces)),
        ];
        let mut lists = lists.into_iter().filter_map(|(key, list)| Some((key, list?)));
        let listed = if corners.is_none() { lists.next() } else { None };
        for (key, _) in lists {
            keys.error(key, "a group has only one of `box`, `nodes`, `elements` and `faces`");
        }
        keys.only_if(listed.is_none(), "with a `box`");
        let of = keys.optional("of", &of);
        if let Some((_, list)) = listed {
            return model.listed_group(name, list);
        } else if corners.is_none() {
            keys.error("box", "is missing; give it, or `nodes`, `elements` or `faces`");
        }
        let [low, high] = corners.unwrap_or_default();
        model.group(name, BoxGroup { of, ..BoxGroup::new(low, high) })
    }
}
