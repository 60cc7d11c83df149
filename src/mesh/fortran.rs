//! The numbers in the fields of a deck, as Fortran writes them.

use super::error::quoted;

/// A real number. An empty field is zero, and the exponent's `E` may be a `D` or be missing, as in `1.5-3`.
pub(crate) fn real(field: &str) -> Result<f64, String> {
    let with_plain_exponent = || {
        let mut text = field.replace(['d', 'D'], "e");
        if let Some(sign) = text.rfind(['+', '-']).filter(|&sign| text[..sign].contains('.'))
            && !text.contains(['e', 'E'])
        {
            text.insert(sign, 'e');
        }
        text.parse().ok()
    };
    let value = if field.is_empty() { Some(0.0) } else { field.parse().ok().or_else(with_plain_exponent) };
    value.filter(|value: &f64| value.is_finite()).ok_or_else(|| unexpected("a finite number", field))
}

/// A whole number. It may end in a point and zeros, as it does when a script has held it as a real.
pub(crate) fn whole<T: std::str::FromStr>(field: &str, wanted: &str) -> Result<T, String> {
    let without_point = || field.trim_end_matches('0').strip_suffix('.')?.parse().ok();
    field.parse().ok().or_else(without_point).ok_or_else(|| unexpected(wanted, field))
}

#[cold]
fn unexpected(wanted: &str, field: &str) -> String {
    let remedy = if field.trim_start_matches('-').starts_with(['<', '&']) {
        "; parameters are not substituted, so write the value"
    } else if field.contains([' ', '\t', ';']) {
        "; separate the fields by commas"
    } else if field.contains(['−', '–']) {
        "; the minus sign is a dash, so type a plain one"
    } else {
        ""
    };
    let found = if field.is_empty() { "an empty field".to_owned() } else { quoted(field) };
    format!("expected {wanted}, found {found}{remedy}")
}
