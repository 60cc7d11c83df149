//! The stages of an element's update, and the order in which a pass takes them.
//!
//! An update is one long chain of quotients and roots, and a processor looks only some hundred instructions ahead.
//! So several batches are under way at once, each at another stage, and one's waiting is filled with another's work.

/// In the order that one element goes through them. A kernel may leave any of them empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// Gather the positions, and the rates.
    Locate,
    Track,
    /// The volume and its derivatives; the inverse of the volume, once that is known to be positive.
    Measure,
    Invert,
    /// The gradient of the rates.
    Differentiate,
    /// The strain in the middle of the step, and the rotation.
    Strain,
    Turn,
    /// The stiffness of the shape and its warp, before and after their root and quotient.
    Square,
    Warp,
    Judge,
    /// The elastic trial stress; whether it may yield; the root of its deviation; the return.
    Load,
    Test,
    Root,
    Relax,
    /// The highest frequency; its root; the viscous stress, and the work.
    Bound,
    Transit,
    Damp,
    /// The hourglass forces; all forces on the modes; their way to the nodes.
    Resist,
    Spread,
    Give,
}

use Stage::*;

const COUNT: usize = Give as usize + 1;

/// Any order gives the same results. This one was the fastest for hexahedra in a random search.
const ORDER: [Stage; COUNT] = [
    Load,
    Differentiate,
    Test,
    Judge,
    Locate,
    Root,
    Bound,
    Warp,
    Relax,
    Measure,
    Transit,
    Strain,
    Track,
    Resist,
    Invert,
    Turn,
    Damp,
    Square,
    Spread,
    Give,
];

/// The most batches that are under way. Their notes must stay in the first cache, also with eight lanes.
pub(super) const DEPTH: usize = 3;

/// A stage, and by how many batches it lags behind the newest.
pub(super) type Slot = (Stage, usize);

/// [`ORDER`], with the least lags that put each stage after those that it needs.
pub(super) const PIPELINE: [Slot; COUNT] = {
    let (mut slots, mut places, mut place) = ([(Give, 0); COUNT], [0; COUNT], 0);
    while place < COUNT {
        (slots[place].0, places[ORDER[place] as usize]) = (ORDER[place], place);
        place += 1;
    }
    let mut stage = 0;
    while stage < COUNT {
        let own = places[stage];
        let mut needs = slots[own].0.needs();
        while let [need, rest @ ..] = needs {
            let other = places[*need as usize];
            let lag = slots[other].1 + (other > own) as usize;
            if lag > slots[own].1 {
                slots[own].1 = lag;
            }
            needs = rest;
        }
        assert!(slots[own].1 < DEPTH);
        stage += 1;
    }
    slots
};

impl Stage {
    /// The stages whose notes it reads or overwrites, apart from those that these need themselves.
    const fn needs(self) -> &'static [Self] {
        match self {
            Locate | Track => &[],
            Measure | Warp => &[Locate],
            Square => &[Measure],
            // A batch that fails here has left its faces for the next.
            Invert => &[Measure, Track],
            Differentiate => &[Invert],
            Strain => &[Differentiate],
            Turn => &[Strain],
            Judge => &[Square, Warp, Invert],
            Load => &[Turn, Judge],
            Test | Bound => &[Load],
            Root => &[Test],
            Relax => &[Root],
            Transit => &[Bound],
            Damp => &[Transit, Relax],
            Resist => &[Relax],
            Spread => &[Resist, Damp],
            Give => &[Spread],
        }
    }
}

/// A loop over the first `$count` slots of a plan, whose index is a constant.
macro_rules! each_slot {
    ($slot:ident < $count:expr => $body:expr) => {
        each_slot!($slot in 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19; $count => $body)
    };
    ($slot:ident in $($value:literal)*; $count:expr => $body:expr) => {{
        const { assert!($count <= [$($value),*].len(), "`each_slot!` must list every slot of the longest plan") };
        $(if const { $count > $value } {
            const $slot: usize = $value;
            $body;
        })*
    }};
}
pub(super) use each_slot;
