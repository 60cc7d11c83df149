//! The keywords and parameters that a deck may have. Any other is refused.

use KeywordRole::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeywordRole {
    /// The reader of the mesh has dealt with it, and with its parameters.
    Mesh,
    Alone,
    /// It belongs to the last of these keywords, if only other options have come since.
    OptionOf(&'static [&'static str]),
    /// A request for output, a hint to a solver, or a thermal constant. It may have any parameter.
    PassedOver,
}

pub(super) struct KeywordRule {
    /// With its blanks.
    pub name: &'static str,
    pub role: KeywordRole,
    /// Without blanks, and with one between them.
    pub honoured: &'static str,
    pub passed_over: &'static str,
}

const OF_MATERIAL: KeywordRole = OptionOf(&["MATERIAL"]);
const OF_INTERACTION: KeywordRole =
    OptionOf(&["SURFACE INTERACTION", "CHANGE FRICTION", "CHANGE SURFACE BEHAVIOR"]);
const OF_COUPLING: KeywordRole = OptionOf(&["COUPLING"]);
const OF_CONTACT: KeywordRole = OptionOf(&["CONTACT"]);

/// Each keyword with its role, the parameters that are honoured, and those that are passed over.
#[rustfmt::skip]
const TRANSLATED: &[(&str, KeywordRole, &str, &str)] = &[
    ("AMPLITUDE", Alone, "NAME TIME DEFINITION FIXEDINTERVAL BEGIN SCALEX SCALEY SHIFTX SHIFTY VALUE", "SMOOTH"),
    ("BOUNDARY", Alone, "OP AMPLITUDE TIMEDELAY TYPE FIXED", ""),
    ("CHANGE FRICTION", Alone, "INTERACTION", ""),
    ("CHANGE SURFACE BEHAVIOR", Alone, "INTERACTION", ""),
    ("CLOAD", Alone, "OP AMPLITUDE TIMEDELAY", ""),
    ("CONTACT", Alone, "OP", ""),
    ("CONTACT DAMPING", OF_INTERACTION, "DEFINITION TANGENTFRACTION", ""),
    ("CONTACT INCLUSIONS", OF_CONTACT, "ALLEXTERIOR ALLELEMENTBASED", ""),
    ("CONTACT INTERFERENCE", Alone, "SHRINK OP", ""),
    ("CONTACT PAIR", Alone, "INTERACTION ADJUST TIED OP CPSET",
        "TYPE SMALLSLIDING MECHANICALCONSTRAINT WEIGHT SMOOTH HCRIT TRACKING GEOMETRICCORRECTION SUPPLEMENTARYCONSTRAINTS"),
    ("CONTACT PROPERTY ASSIGNMENT", OF_CONTACT, "", ""),
    ("COUPLING", Alone, "CONSTRAINTNAME REFNODE SURFACE ORIENTATION", ""),
    ("CYCLIC HARDENING", OF_MATERIAL, "", ""),
    ("DAMPING", OF_MATERIAL, "ALPHA BETA", ""),
    ("DASHPOT", Alone, "ELSET ORIENTATION", ""),
    ("DENSITY", OF_MATERIAL, "", ""),
    ("DISTRIBUTING", OF_COUPLING, "WEIGHTINGMETHOD", "ROTATIONALCOUPLING"),
    ("DISTRIBUTING COUPLING", Alone, "ELSET", ""),
    ("DLOAD", Alone, "OP AMPLITUDE TIMEDELAY FOLLOWER CONSTANTRESULTANT", ""),
    ("DSLOAD", Alone, "OP AMPLITUDE TIMEDELAY FOLLOWER CONSTANTRESULTANT", ""),
    ("DYNAMIC", Alone, "EXPLICIT DIRECT DIRECTUSERCONTROL APPLICATION ADIABATIC",
        "ALPHA BETA GAMMA SOLVER HAFTOL NOHAF INITIAL IMPACT INCREMENTATION ELEMENTBYELEMENT FIXEDTIMEINCREMENTATION \
         SCALEFACTOR IMPROVEDDTMETHOD"),
    ("ELASTIC", OF_MATERIAL, "TYPE MODULI", ""),
    ("END STEP", Alone, "", ""),
    ("EOS", OF_MATERIAL, "TYPE", ""),
    ("EQUATION", Alone, "REMOVE REMOVEALL", ""),
    ("EXPANSION", OF_MATERIAL, "TYPE ZERO", ""),
    ("FIXED MASS SCALING", Alone, "FACTOR DT TYPE", ""),
    ("FRICTION", OF_INTERACTION, "TAUMAX EXPONENTIALDECAY", "SLIPTOLERANCE ELASTICSLIP LAGRANGE"),
    ("HEADING", Alone, "", ""),
    ("HYPERELASTIC", OF_MATERIAL, "NEOHOOKE MOONEY-RIVLIN YEOH OGDEN POLYNOMIAL REDUCEDPOLYNOMIAL N MODULI POISSON", ""),
    ("INELASTIC HEAT FRACTION", OF_MATERIAL, "", ""),
    ("INITIAL CONDITIONS", Alone, "TYPE", ""),
    ("KINEMATIC", OF_COUPLING, "", ""),
    ("KINEMATIC COUPLING", Alone, "REFNODE ORIENTATION", ""),
    ("MASS", Alone, "ELSET", ""),
    ("MATERIAL", Alone, "NAME", "RTOL STRAINRATEREGULARIZATION SRATEFACTOR"),
    ("MODEL CHANGE", Alone, "TYPE ADD REMOVE", ""),
    ("MPC", Alone, "", ""),
    ("ORIENTATION", Alone, "NAME SYSTEM DEFINITION", ""),
    ("PLASTIC", OF_MATERIAL, "HARDENING", ""),
    ("PRE-TENSION SECTION", Alone, "SURFACE NODE", ""),
    ("RATE DEPENDENT", OF_MATERIAL, "TYPE", ""),
    ("RIGID BODY", Alone, "REFNODE ROTNODE NSET ELSET PINNSET TIENSET", ""),
    ("ROTARY INERTIA", Alone, "ELSET ORIENTATION", ""),
    ("SHEAR FAILURE", OF_MATERIAL, "TYPE ELEMENTDELETION", ""),
    ("SHELL SECTION", Alone, "ELSET MATERIAL ORIENTATION OFFSET", "CONTROLS SECTIONINTEGRATION POISSON STACKDIRECTION"),
    ("SOLID SECTION", Alone, "ELSET MATERIAL ORIENTATION OFFSET", "CONTROLS STACKDIRECTION"),
    ("SPECIFIC HEAT", OF_MATERIAL, "", ""),
    ("SPRING", Alone, "ELSET NONLINEAR ORIENTATION", "RTOL"),
    ("STATIC", Alone, "", "DIRECT SOLVER STABILIZE FACTOR ALLSDTOL CONTINUE"),
    ("STEP", Alone, "NAME NLGEOM AMPLITUDE", "INC INCF UNSYMM EXTRAPOLATION CONVERTSDI SOLVER"),
    ("SURFACE", Alone, "NAME TYPE COMBINE INTERNAL CROP FILLETRADIUS", "TRIM"),
    ("SURFACE BEHAVIOR", OF_INTERACTION, "PRESSURE-OVERCLOSURE", "PENALTY AUGMENTEDLAGRANGE DIRECT"),
    ("SURFACE INTERACTION", Alone, "NAME", ""),
    ("TEMPERATURE", Alone, "OP AMPLITUDE TIMEDELAY", ""),
    ("TIE", Alone, "NAME POSITIONTOLERANCE ADJUST", "TYPE CONSTRAINTRATIO"),
    ("TRANSFORM", Alone, "NSET TYPE", ""),
    ("VARIABLE MASS SCALING", Alone, "DT TYPE", "FREQUENCY NUMBERINTERVAL"),
    ("VISCO", Alone, "", "CETOL DIRECT SOLVER STABILIZE FACTOR ALLSDTOL CONTINUE CREEP"),
    ("VISCOELASTIC", OF_MATERIAL, "TIME", ""),
];

#[rustfmt::skip]
const OF_THE_MESH: &[&str] = &[
    "ASSEMBLY", "ELEMENT", "ELGEN", "ELSET", "END ASSEMBLY", "END INSTANCE", "END PART", "INSTANCE", "NFILL", "NGEN",
    "NODE", "NSET", "PART", "SYSTEM",
];

#[rustfmt::skip]
const PASSED_OVER: &[&str] = &[
    "BULK VISCOSITY", "CONDUCTIVITY", "CONTACT CONTROLS", "CONTACT FILE", "CONTACT FORMULATION", "CONTACT OUTPUT",
    "CONTACT PRINT", "CONTACT STABILIZATION", "CONTROLS", "DIAGNOSTICS", "EL FILE", "EL PRINT", "ELEMENT OUTPUT",
    "ENERGY FILE", "ENERGY OUTPUT", "ENERGY PRINT", "FACE PRINT", "FILE FORMAT", "FILE OUTPUT", "FILTER",
    "GAP CONDUCTANCE", "HOURGLASS STIFFNESS", "INCREMENTATION OUTPUT", "INTEGRATED OUTPUT",
    "INTEGRATED OUTPUT SECTION", "MONITOR", "NODE FILE", "NODE OUTPUT", "NODE PRINT", "OUTPUT", "PHYSICAL CONSTANTS",
    "PREPRINT", "PRINT", "RESTART", "SECTION CONTROLS", "SECTION FILE", "SECTION PRINT", "SOLUTION TECHNIQUE",
    "SOLVER CONTROLS", "TIME POINTS",
];

/// The parameters by which a keyword that is passed over would change the answer after all.
const NOT_PASSED_OVER: [(&str, &str); 1] = [("RESTART", "READ")];

/// A keyword may be shortened to this many letters, while it stays distinct.
const FEWEST_LETTERS: usize = 4;

pub(super) fn rules() -> impl Iterator<Item = KeywordRule> {
    let plain = |role| move |&name| KeywordRule { name, role, honoured: "", passed_over: "" };
    (TRANSLATED.iter().map(|&(name, role, honoured, passed_over)| KeywordRule {
        name,
        role,
        honoured,
        passed_over,
    }))
    .chain(OF_THE_MESH.iter().map(plain(Mesh)))
    .chain(PASSED_OVER.iter().map(plain(PassedOver)))
}

/// The rule of a keyword that is `written` in capitals and without blanks.
pub(super) fn rule(written: &str) -> Option<KeywordRule> {
    let written = if written == "SURFACEDEFINITION" { "SURFACE" } else { written };
    let mut longer = Vec::new();
    for rule in rules() {
        match rule.name.replace(' ', "").strip_prefix(written) {
            Some("") => return Some(rule),
            Some(_) => longer.push(rule),
            None => {}
        }
    }
    longer.pop().filter(|_| longer.is_empty() && written.len() >= FEWEST_LETTERS)
}

impl KeywordRule {
    /// Whether this keyword is passed over with a `parameter` that forbids that.
    pub(super) fn is_changed_by(&self, parameter: &str) -> bool {
        NOT_PASSED_OVER.contains(&(self.name, parameter))
    }
}

/// What can be done about a keyword, or a parameter, that is refused.
pub(super) fn remedy(written: &str) -> &'static str {
    let begins = |starts: &[&str]| starts.iter().any(|start| written.starts_with(start));
    if begins(&[
        "FREQ",
        "BUCKLE",
        "MODAL",
        "STEADY",
        "COMPLEX",
        "HEATTR",
        "COUPLED",
        "UNCOUPLED",
        "PERTURB",
        "RIKS",
    ]) {
        "only general *STATIC, *VISCO and *DYNAMIC steps are solved, so remove this step"
    } else if begins(&["BEAM", "MEMBRANE", "FLUID", "COHESIVE", "CONNECTOR", "GASKET"]) {
        "model the part with solids, shells or springs"
    } else if begins(&["USER", "DEPVAR"]) {
        "no user subroutine can be called, so give the data in the deck"
    } else {
        "remove it if the answer does not depend on it"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_every_keyword() {
        let manual = include_str!("../../docs/decks.md");
        let listed = |rule: &KeywordRule| {
            rule.role == Mesh || rule.name == "SURFACE" || manual.contains(&format!("`*{}`", rule.name))
        };
        assert_eq!(Vec::from_iter(rules().filter(|rule| !listed(rule)).map(|rule| rule.name)), [""; 0]);
    }

    #[test]
    fn a_keyword_may_be_shortened_while_it_stays_distinct() {
        let found = ["BOUND", "CONTACT", "CONTACTP", "ELASTICX", "MA"]
            .map(|written| rule(written).map(|rule| rule.name));
        assert_eq!(found, [Some("BOUNDARY"), Some("CONTACT"), None, None, None]);
    }
}
