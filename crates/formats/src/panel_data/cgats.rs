//! CGATS text, the container of ArgyllCMS's `.ti3` and `.cal` files.

use crate::sheet::typed_number;

#[derive(Debug, Default)]
pub struct Table<'a> {
    /// Such as `CTI3` or `CAL`.
    pub kind: &'a str,
    keywords: Vec<(&'a str, &'a str)>,
    fields: Vec<&'a str>,
    /// Row after row, each value with its line.
    values: Vec<(usize, &'a str)>,
}

impl<'a> Table<'a> {
    pub fn keyword(&self, name: &str) -> Option<&'a str> {
        self.keywords.iter().find(|keyword| keyword.0 == name).map(|keyword| keyword.1)
    }

    /// These fields of every row.
    pub fn columns<const N: usize>(&self, names: [&str; N]) -> Result<Vec<[f64; N]>, String> {
        let mut columns = [0; N];
        for (column, name) in columns.iter_mut().zip(names) {
            let found = self.fields.iter().position(|field| *field == name);
            *column = found.ok_or_else(|| format!("the table has no {name} field"))?;
        }
        let read = |row: &[(usize, &str)]| {
            let mut numbers = [0.0; N];
            for (number, (line, text)) in numbers.iter_mut().zip(columns.map(|column| row[column])) {
                *number = typed_number(text).ok_or_else(|| format!("line {line}: \"{text:.40}\" is not a number"))?;
            }
            Ok(numbers)
        };
        self.values.chunks_exact(self.fields.len()).map(read).collect()
    }

    fn check(&self) -> Result<(), String> {
        let (values, fields) = (self.values.len(), self.fields.len());
        if fields == 0 || values % fields != 0 {
            return Err(format!("{values} values do not make rows of {fields} fields"));
        }
        match self.keyword("NUMBER_OF_SETS").and_then(|sets| sets.parse::<usize>().ok()) {
            Some(sets) if sets != values / fields => {
                Err(format!("{} rows, but NUMBER_OF_SETS is {sets}", values / fields))
            }
            _ => Ok(()),
        }
    }
}

/// The file's tables: at least one.
pub fn parse(text: &str) -> Result<Vec<Table<'_>>, String> {
    enum Part {
        Keywords,
        Fields,
        Values,
    }
    let (mut tables, mut table, mut part) = (Vec::new(), Table::default(), Part::Keywords);
    for (number, line) in (1..).zip(text.lines()) {
        let mut words = words(line);
        while let Some(word) = words.next() {
            match (&part, word) {
                (Part::Keywords, "BEGIN_DATA_FORMAT") => part = Part::Fields,
                (Part::Keywords, "BEGIN_DATA") => part = Part::Values,
                (Part::Keywords, _) => {
                    match words.next() {
                        Some(value) => table.keywords.push((word, value)),
                        None if table.kind.is_empty() => table.kind = word,
                        None => {}
                    }
                    break;
                }
                (Part::Fields, "END_DATA_FORMAT") => part = Part::Keywords,
                (Part::Fields, _) => table.fields.push(word),
                (Part::Values, "END_DATA") => {
                    table.check().map_err(|problem| format!("line {number}: {problem}"))?;
                    tables.push(std::mem::take(&mut table));
                    part = Part::Keywords;
                }
                (Part::Values, _) => table.values.push((number, word)),
            }
        }
    }
    if tables.is_empty() || !table.kind.is_empty() || !table.fields.is_empty() {
        return Err("the file is cut short: a table has no END_DATA".into());
    }
    Ok(tables)
}

/// Words and quoted strings, up to a comment.
fn words(mut line: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let rest = Some(line.trim_start()).filter(|rest| !rest.is_empty() && !rest.starts_with('#'))?;
        let (word, after) = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
            None => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        line = after;
        Some(word)
    })
}
