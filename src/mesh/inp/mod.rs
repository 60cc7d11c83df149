//! An Abaqus or CalculiX input deck in, its mesh out. Sets and surfaces become groups.

mod assemble;
mod deck;
mod element_type;
mod keywords;
mod scope;
#[cfg(test)]
mod tests;

pub(super) use keywords::read;
