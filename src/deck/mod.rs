//! A whole Abaqus or CalculiX deck in, the text of a job out.
//!
//! `keywords` says what is honoured, and `cards` sorts the deck's lines by it. `steps` and `amplitudes` lay out the time,
//! and `schedule` has the rules by which a load carries over from step to step. `freedoms` tells what a node's number
//! and a degree of freedom stand for. Each of the other files turns one family of keywords into tables of the job, through
//! a `translation`, and `import` calls them in turn.

mod amplitudes;
mod bodies;
mod bolts;
mod boundaries;
mod cards;
mod concentrated;
mod connectors;
mod contact;
mod elasticity;
mod equations;
mod face_loads;
mod freedoms;
mod import;
mod initial;
mod interactions;
mod job_text;
mod keywords;
mod material_data;
mod materials;
mod motions;
mod names;
mod orientations;
mod plasticity;
mod procedures;
mod rigid;
mod schedule;
mod sections;
mod steps;
mod supports;
mod temperatures;
mod tools;
mod translation;
mod volume_loads;

pub(crate) use cards::DeckRemark;
pub(crate) use import::{ImportedJob, import, is_deck};
