//! Turns serde's complaint about a key or a value into one that names the right one.

const ALIKE: f64 = 0.75;

/// The names in "unknown field `x`, expected one of `a`, `b`".
pub fn quoted(message: &str) -> impl Iterator<Item = &str> {
    message.split('`').skip(1).step_by(2)
}

/// `key` is the one at fault, and `known` holds every `section.key`.
pub fn explain(message: &str, key: &str, known: &[String]) -> String {
    let message = message.trim().replace('\n', ", ");
    let known = || known.iter().filter_map(|dotted| dotted.split_once('.'));
    let within: Vec<_> = known().filter(|(section, _)| *section == key).map(|(_, name)| format!("`{name}`")).collect();
    if message.starts_with("invalid type") && !within.is_empty() {
        return format!("[{key}] is a section, with the keys {}", within.join(", "));
    }
    let Some(given) = quoted(&message).next().filter(|_| message.starts_with("unknown ")) else { return message };
    let here = nearest(given, quoted(&message).skip(1));
    let elsewhere = nearest(given, known().map(|(_, name)| name)).filter(|_| message.starts_with("unknown field"));
    let hint = match (here, elsewhere) {
        (_, Some((name, likeness))) if here.is_none_or(|(_, nearer)| likeness > nearer) => {
            let sections: Vec<_> = known().filter(|key| key.1 == name).map(|key| format!("[{}]", key.0)).collect();
            format!("; did you mean `{name}` under {}?", sections.join(" or "))
        }
        (Some((name, _)), _) => format!("; did you mean `{name}`?"),
        (None, _) => String::new(),
    };
    message.replacen("unknown field", "unknown key", 1).replacen("unknown variant", "unknown value", 1) + &hint
}

fn nearest<'a>(given: &str, names: impl Iterator<Item = &'a str>) -> Option<(&'a str, f64)> {
    let given = given.to_lowercase().replace('-', "_");
    let likeness = |name: &str| {
        let is_part = name.split('_').any(|word| word == given);
        strsim::jaro_winkler(&given, name).max(if is_part { 0.9 } else { 0.0 })
    };
    names
        .map(|name| (name, likeness(name)))
        .filter(|(_, likeness)| *likeness > ALIKE)
        .max_by(|a, b| a.1.total_cmp(&b.1))
}
