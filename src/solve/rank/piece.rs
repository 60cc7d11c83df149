//! All that changes during a run, for some of the cells and nodes. It is what a rank starts from, and what it
//! writes to a checkpoint.

use serde::{Deserialize, Serialize};

use crate::contact::ContactState;
use crate::simd::PaddedVec3;
use crate::solve::Simulation;
use crate::solve::explicit::central_difference::Books;
use crate::solve::history::Balance;
use crate::solve::ledger::Ledger;
use crate::solve::schedule::Clock;

#[derive(Serialize, Deserialize)]
pub(crate) struct Piece {
    /// The same in every piece.
    clock: Clock,
    balance: Balance,
    warnings: Vec<String>,
    /// Their energies and forces add up over the pieces.
    ledger: Ledger,
    books: Books,
    /// The whole model's numbers.
    pub(super) cells: Vec<u32>,
    pub(super) nodes: Vec<u32>,
    elements: Vec<f64>,
    /// The positions, and the velocities behind and ahead.
    fields: [Vec<PaddedVec3>; 3],
    pub(super) contact: ContactState,
}

impl Simulation {
    /// The state of these cells and nodes, without contact, and with the energies and forces only if `with_sums`.
    pub(super) fn piece_of(&self, cells: Vec<u32>, nodes: Vec<u32>, with_sums: bool) -> Piece {
        let (system, scheme) = (&self.system, self.explicit().expect("only central differences are shared"));
        let (mut ledger, mut books, view) = (self.ledger.clone(), scheme.books(), scheme.velocities());
        if !with_sums {
            ledger = Ledger::new(ledger.resultants.len(), ledger.drive_impulses.len(), [0.0; 2]);
            books.add_sums(-1.0, &books.clone());
        }
        let at_nodes = |field: &[PaddedVec3]| nodes.iter().map(|&node| field[node as usize]).collect();
        Piece {
            clock: self.clock.clone(),
            balance: self.history.balance.clone(),
            warnings: self.warnings.clone(),
            ledger,
            books,
            elements: system.states_of(&cells),
            fields: [&system.position, view[0], view[1]].map(at_nodes),
            contact: ContactState::default(),
            cells,
            nodes,
        }
    }

    /// This rank's state.
    pub(crate) fn piece(&self) -> Piece {
        let (ties, all) = (&self.system.ties, |count: usize| (0..count as u32).collect());
        let piece = self.piece_of(all(ties.cells.len()), all(ties.nodes.len()), true);
        let contact =
            self.system.ghosts.as_ref().and_then(|ghosts| ghosts.halo.export(&self.system.contacts).ok());
        Piece {
            cells: ties.cells.clone(),
            nodes: ties.nodes.clone(),
            contact: contact.unwrap_or_default(),
            ..piece
        }
    }

    /// Takes a piece's state, less contact, for the cells and nodes that it names. Its energies and forces are added
    /// to those here if `adding`. `None` if it does not fit.
    pub(super) fn take_piece(&mut self, piece: Piece, adding: bool) -> Option<ContactState> {
        let Piece {
            clock,
            balance,
            warnings,
            mut ledger,
            mut books,
            cells,
            nodes,
            elements,
            fields,
            contact,
        } = piece;
        let count = self.system.position.len();
        let fits = nodes.iter().all(|&node| (node as usize) < count)
            && fields.iter().all(|field| field.len() == nodes.len());
        if !(fits && self.system.set_states_of(&cells, &elements)) {
            return None;
        }
        if adding {
            ledger.add(&self.ledger);
            books.add_sums(1.0, &self.explicit()?.books());
        }
        (self.clock, self.history.balance, self.warnings, self.ledger) = (clock, balance, warnings, ledger);
        let (system, scheme) = self.explicit_mut()?;
        let [behind, ahead] = scheme.velocities_mut();
        for (field, values) in [&mut system.position[..], behind, ahead].into_iter().zip(fields) {
            nodes.iter().zip(values).for_each(|(&node, value)| field[node as usize] = value);
        }
        scheme.set_books(books);
        Some(contact)
    }

    /// Puts the whole model into the state of a run on several ranks, from the pieces of all.
    pub(crate) fn restore_pieces(
        &mut self,
        pieces: impl Iterator<Item = Result<Piece, String>>,
    ) -> Result<(), String> {
        let (misfit, mut contact, mut cells) = (|| Self::MISFIT.to_owned(), ContactState::default(), 0);
        for (index, piece) in pieces.enumerate() {
            let piece = piece?;
            cells += piece.cells.len();
            contact.append(self.take_piece(piece, index > 0).ok_or_else(misfit)?);
        }
        let (system, scheme) = self.explicit_mut().ok_or_else(misfit)?;
        if cells != system.topology.cells.len() || system.contacts.import(contact).is_err() {
            return Err(misfit());
        }
        scheme.find_loads(system);
        (self.fresh, self.has_row) = (false, false);
        Ok(())
    }
}
