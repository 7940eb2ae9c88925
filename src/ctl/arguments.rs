//! Parsers for values on the command line.

use std::ops::RangeInclusive;

use crate::formats::sheet;

pub fn number_in(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = sheet::typed_number(text).filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}
