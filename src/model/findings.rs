//! The faults and doubts met while checking a model, and the checks that all its parts share.

use std::collections::HashSet;

use super::Value;
use super::time_function::FunctionShape;
use crate::problem::Problem;
use crate::simd::Vec3;
use crate::text;
pub(crate) use crate::text::listing;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];
pub(super) const ROTATION_KEYS: [&str; 3] = ["rx", "ry", "rz"];
pub(super) const VELOCITY_KEYS: [&str; 3] = ["vx", "vy", "vz"];

/// 2 pi, rounded up as a user may have typed it.
const FULL_TURN: f64 = 6.3;

/// The errors and warnings so far. Checking goes on after a fault, with a harmless stand-in for the faulty value.
#[derive(Default)]
pub(super) struct Findings {
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// The number of entries in a vector.
    pub dimension: usize,
    /// The groups that a fault has kept from being made. Their users are not reported too.
    pub lost_groups: Vec<String>,
}

impl Findings {
    pub fn error(&mut self, key: &[&str], message: impl Into<String>) {
        self.errors.push(Problem::new(key, message));
    }

    pub fn warn(&mut self, key: &[&str], message: impl Into<String>) {
        self.warnings.push(Problem::new(key, message));
    }

    /// Requires a finite number for which `holds` is true. `wanted` completes "must be".
    pub fn require(&mut self, key: &[&str], number: f64, holds: bool, wanted: &str) -> bool {
        if !number.is_finite() {
            self.error(key, format!("must be a finite number, not {number}"));
        } else if !holds {
            self.error(key, format!("must be {wanted}, not {number:?}"));
        }
        number.is_finite() && holds
    }

    pub fn finite(&mut self, key: &[&str], number: f64) -> bool {
        self.require(key, number, true, "")
    }

    pub fn positive(&mut self, key: &[&str], number: f64) -> bool {
        self.require(key, number, number > 0.0, "above 0")
    }

    pub fn not_negative(&mut self, key: &[&str], number: f64) -> bool {
        self.require(key, number, number >= 0.0, "0 or more")
    }

    fn has_dimension(&mut self, key: &[&str], entries: usize) -> bool {
        if entries != self.dimension {
            let (dimension, axes) = (self.dimension, AXES[..self.dimension].join(", "));
            self.error(
                key,
                format!("a vector of this {dimension}D model is [{axes}], but this one has length {entries}"),
            );
        }
        entries == self.dimension
    }

    /// The vector padded with zeros, if it is sound.
    pub fn vector(&mut self, key: &[&str], entries: &[f64]) -> Option<[f64; 3]> {
        (self.has_dimension(key, entries.len()) && entries.iter().all(|&entry| self.finite(key, entry)))
            .then(|| std::array::from_fn(|axis| entries.get(axis).copied().unwrap_or(0.0)))
    }

    /// Requires pairs of finite numbers whose first entries, which are `abscissae`, rise.
    pub fn curve(&mut self, key: &[&str], points: &[[f64; 2]], abscissae: &str) -> bool {
        if points.is_empty() {
            self.error(key, "the table is empty; give at least one pair");
            return false;
        }
        if !points.as_flattened().iter().all(|&number| self.finite(key, number)) {
            return false;
        }
        let fall = points.windows(2).find(|pair| pair[1][0] <= pair[0][0]);
        if let Some([[earlier, _], [later, _]]) = fall {
            self.error(key, format!("the {abscissae} must rise, but {later:?} follows {earlier:?}"));
        }
        fall.is_none()
    }

    /// A copy of `value` if it is sound, and else zero.
    pub fn value(&mut self, key: &[&str], value: &Value) -> Value {
        let is_sound = match value {
            Value::Number(number) => self.finite(key, *number),
            Value::Curve(points) => self.curve(key, points, "times"),
            Value::Function(function) => self.function(key, &function.shape),
        };
        if is_sound { value.clone() } else { Value::Number(0.0) }
    }

    fn function(&mut self, key: &[&str], shape: &FunctionShape) -> bool {
        let inner = |last| [key, &[last]].concat();
        match *shape {
            FunctionShape::Pairs { ref points, repeats: true, .. } if points.len() == 1 => {
                self.error(key, "one pair has no period to repeat; give at least two");
                false
            }
            FunctionShape::Pairs { ref points, .. } => self.curve(key, points, "times"),
            FunctionShape::Sine { amplitude, frequency, phase, mean } => {
                self.finite(&inner("amplitude"), amplitude)
                    && self.positive(&inner("frequency"), frequency)
                    && self.angle(&inner("phase"), phase)
                    && self.finite(&inner("mean"), mean)
            }
        }
    }

    /// Requires a finite angle, and warns of one that is more than a full turn.
    pub fn angle(&mut self, key: &[&str], angle: f64) -> bool {
        if angle.is_finite() && angle.abs() > FULL_TURN {
            let message = format!(
                "is in radians, so {angle} is over a full turn; {angle} degrees are {:.6}",
                angle.to_radians()
            );
            self.warn(key, message);
        }
        self.finite(key, angle)
    }

    /// The unit vector along a sound one that is not zero.
    pub fn direction(&mut self, key: &[&str], entries: &[f64]) -> Option<Vec3> {
        let [x, y, z] = self.vector(key, entries)?;
        let length = x.hypot(y).hypot(z);
        if !length.is_normal() {
            self.error(key, "has no direction; give a vector that is not zero");
        }
        length.is_normal().then(|| Vec3::new(x, y, z) / length)
    }

    /// The vector of values padded with zeros.
    pub fn values(&mut self, key: &[&str], entries: &[Value]) -> [Value; 3] {
        self.has_dimension(key, entries.len());
        std::array::from_fn(|axis| {
            entries.get(axis).map_or(Value::Number(0.0), |entry| self.value(key, entry))
        })
    }

    /// A place, for a message.
    pub fn show(&self, place: [f64; 3]) -> String {
        format!("{:?}", &place.map(|coordinate| coordinate as f32)[..self.dimension])
    }

    /// Refuses the `parts` of a `table` that have the name of one of the `others`.
    pub fn distinct_columns<T, U>(
        &mut self,
        (table, parts): (&str, &[(String, T)]),
        (noun, others): (&str, &[(String, U)]),
    ) {
        for (name, _) in parts.iter().filter(|(name, _)| others.iter().any(|(other, _)| other == name)) {
            let message = format!(
                "the {noun} of this name has the same history columns; give the {table} another name"
            );
            self.error(&[table, name], message);
        }
    }

    pub fn distinct_names<T>(&mut self, table: &str, parts: &[(String, T)]) {
        let mut seen = HashSet::new();
        for (name, _) in parts {
            if name.trim().is_empty() {
                self.error(&[table, name], "the name is empty");
            } else if !seen.insert(name) {
                self.error(&[table, name], "the name is used twice");
            }
        }
    }
}

/// What to say after an unknown `word`: the nearest of the `choices`, or else all of them.
pub(crate) fn suggestion<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    let choices: Vec<_> = choices.into_iter().collect();
    match text::nearest(word, choices.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if choices.is_empty() => "none is defined".to_owned(),
        None => format!("choose from {}", listing(choices)),
    }
}
