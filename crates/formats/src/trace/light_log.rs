//! A table of times and light readings.

use optics::units::Lux;

use super::error::{MAX_SECONDS, TraceError};
use super::moment::{self, DAY, DateOrder};
use crate::long_text::LongText;
use crate::sheet::{self, Row, Sheet, SheetError};

/// What loggers write when the sensor gave nothing.
const GAPS: [&str; 10] = ["", "-", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "unavailable"];
/// Words in a column's name, the most telling first.
const LIGHT_NAMES: [&str; 9] = ["lux", "lx", "illuminance", "klx", "fc", "light", "als", "value", "state"];
const TIME_NAMES: [&str; 7] = ["seconds", "elapsed", "time", "timestamp", "timestamps", "t", "epoch"];

/// It keeps nothing for each row.
#[derive(Debug)]
pub struct LightLog {
    sheet: Sheet,
    columns: Columns,
    notation: Notation,
    /// The times of the first and the last row.
    ends: [f64; 2],
    /// How many rows were left out because they hold no reading, or a negative one, and the first one's line.
    pub gaps: Option<(usize, usize)>,
    /// The name of the column that was taken for the light only because no other was left.
    pub guessed_column: Option<String>,
}

/// How the times are written.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Notation {
    Count,
    Clock,
    Dated(DateOrder),
}

impl LightLog {
    pub(super) fn read(text: LongText) -> Result<Self, TraceError> {
        let sheet = Sheet::read(text)?;
        let columns = Columns::find(&sheet)?;
        let (notation, ends) = columns.survey_times(&sheet)?;
        let (mut gaps, mut has_reading) = (None, false);
        for row in sheet.rows() {
            let row = row?;
            match columns.light(&sheet, &row)? {
                Some(_) => has_reading = true,
                None => gaps.get_or_insert((0, row.line)).0 += 1,
            }
        }
        let guessed_column =
            sheet.header.get(columns.light).filter(|_| !columns.light_is_named).map(|name| shortened(name));
        let log = Self { sheet, columns, notation, ends, gaps, guessed_column };
        has_reading.then_some(log).ok_or(TraceError::NoReadings)
    }

    pub fn seconds(&self) -> f64 {
        (self.ends[1] - self.ends[0]).abs()
    }

    /// At least one, in order of time. Seconds are the log's own, or count from the first row of a log with a clock.
    pub fn readings(&self) -> impl Iterator<Item = Result<(f64, Lux), SheetError>> {
        let [first, last] = self.ends;
        let rows: Box<dyn Iterator<Item = _>> =
            if first > last { Box::new(self.sheet.rows().rev()) } else { Box::new(self.sheet.rows()) };
        let mut previous = None;
        let mut reading = move |row: Result<Row, SheetError>| {
            let row = row?;
            let time = *previous.insert(self.columns.time(&self.sheet, &row, self.notation, previous)?);
            // To the microsecond, which is all that a count since 1970 holds.
            let from_zero = ((time - first.min(last)) * 1e6).round() / 1e6;
            let seconds = if self.notation == Notation::Count { time } else { from_zero };
            Ok(self.columns.light(&self.sheet, &row)?.map(|light| (seconds, light)))
        };
        rows.filter_map(move |row| reading(row).transpose())
    }
}

#[derive(Debug, PartialEq)]
struct Columns {
    time: usize,
    /// Where the date stands apart from the clock.
    date: Option<usize>,
    light: usize,
    light_is_named: bool,
    /// In seconds and in lux, where the column's name gives one.
    time_unit: Option<f64>,
    light_unit: Option<f64>,
}

/// The rows that head the columns: their names, and perhaps their units below.
fn heading(sheet: &Sheet) -> impl Iterator<Item = &Row> {
    sheet.preamble.iter().rev().take(2).take_while(|row| row.cells.len() == sheet.first_rows[0].cells.len())
}

/// The lower-case words that head a column.
fn words(sheet: &Sheet, column: usize) -> Vec<String> {
    let name = sheet.header.get(column).map_or("", String::as_str);
    let above = heading(sheet).nth(1).filter(|_| sheet.header.len() == sheet.first_rows[0].cells.len());
    let name = format!("{} {name}", above.map_or("", |row| row.cell(column))).to_lowercase();
    name.split(|letter: char| !letter.is_alphabetic()).map(String::from).collect()
}

fn light_unit(word: &str) -> Option<f64> {
    match word {
        "lx" | "lux" => Some(1.0),
        "klx" | "klux" => Some(1000.0),
        "fc" => Some(10.764),
        _ => None,
    }
}

impl Columns {
    fn find(sheet: &Sheet) -> Result<Self, TraceError> {
        let first = &sheet.first_rows[0];
        let all = || 0..first.cells.len().max(sheet.header.len());
        let named = |names: &[&str], other: Option<usize>| {
            let has = |column, name| Some(column) != other && words(sheet, column).iter().any(|word| word == name);
            names.iter().find_map(|name| all().find(|&column| has(column, name)))
        };
        let light = named(&LIGHT_NAMES, None).or_else(|| sheet.column(&["lux", "illum"]));
        let clock = all().find(|&column| first.cell(column).contains(':') && is_time(first.cell(column)));
        let date =
            clock.and_then(|clock| all().find(|&day| is_time(&format!("{} {}", first.cell(day), first.cell(clock)))));
        let date = date.filter(|&date| !first.cell(date).is_empty());
        let with_unit = || all().find(|&column| words(sheet, column).iter().any(|word| moment::unit(word).is_some()));
        let time = named(&["seconds"], light).or(clock).or_else(|| named(&TIME_NAMES, light)).or_else(with_unit);
        let date = date.filter(|_| time == clock);

        let rest: Vec<usize> = all().filter(|&column| ![time, date, light].contains(&Some(column))).collect();
        let light_is_named = light.is_some();
        let (time, light) = match (time, light, &rest[..]) {
            (Some(time), Some(light), _) | (Some(time), None, &[light]) | (None, Some(light), &[time]) => (time, light),
            (None, None, &[time, light]) => (time, light),
            (None, Some(_), _) => return Err(TraceError::NoColumn("time")),
            (_, None, _) => return Err(TraceError::NoColumn("light")),
        };
        let unit_of =
            |column, unit: fn(&str) -> Option<f64>| words(sheet, column).iter().rev().find_map(|word| unit(word));
        let (time_unit, light_unit) = (unit_of(time, moment::unit), unit_of(light, light_unit));
        Ok(Self { time, date, light, light_is_named, time_unit, light_unit })
    }

    fn light(&self, sheet: &Sheet, row: &Row) -> Result<Option<Lux>, SheetError> {
        if GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(row.cell(self.light))) {
            return Ok(None);
        }
        let lux = quantity(sheet, row, (self.light, self.light_unit), light_unit, |_| 1.0)?;
        Ok((lux >= 0.0).then_some(Lux(lux.abs())))
    }

    /// The notation, and the times of the first and the last row.
    fn survey_times(&self, sheet: &Sheet) -> Result<(Notation, [f64; 2]), SheetError> {
        let survey = |notation| self.ends(sheet, notation).map(|ends| (notation, ends));
        let first = sheet.first_rows[0].cell(self.time);
        if !first.contains(':') {
            if self.time_unit.is_none() && moment::may_be_serial_date(first) {
                return Err(sheet.first_rows[0].error(format!(
                    "{first} may be seconds or a spreadsheet's date; name the column \"seconds\" or \"days\""
                )));
            }
            return survey(Notation::Count);
        }
        if self.date.is_none() && moment::clock(first).is_some() {
            return survey(Notation::Clock);
        }
        // Of the two ways to read 01/02, the wrong one makes a month of each midnight.
        let span = |(_, [first, last]): (Notation, [f64; 2])| (last - first).abs();
        match [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| survey(Notation::Dated(order))) {
            [Ok(day_first), Ok(month_first)] if span(month_first) < span(day_first) => Ok(month_first),
            [day_first, month_first] => day_first.or_else(|error| month_first.map_err(|_| error)),
        }
    }

    /// The times must rise, or fall throughout in a log that has its newest row first.
    fn ends(&self, sheet: &Sheet, notation: Notation) -> Result<[f64; 2], SheetError> {
        let first = self.time(sheet, &sheet.first_rows[0], notation, None)?;
        let (mut last, mut has_risen, mut first_fall) = (first, false, None);
        for row in sheet.rows() {
            let row = row?;
            let time = self.time(sheet, &row, notation, Some(last))?;
            has_risen |= time > last;
            if time < last && first_fall.is_none() {
                first_fall = Some(row.error("the time goes back; sort the rows by time"));
            }
            if let Some(error) = first_fall.take_if(|_| has_risen) {
                return Err(error);
            }
            if (time - first).abs() > MAX_SECONDS {
                return Err(row.error("the time is more than 30 years from the first row's"));
            }
            last = time;
        }
        Ok([first, last])
    }

    fn time(&self, sheet: &Sheet, row: &Row, notation: Notation, previous: Option<f64>) -> Result<f64, SheetError> {
        let text =
            || self.date.into_iter().chain([self.time]).map(|column| row.cell(column)).collect::<Vec<_>>().join(" ");
        // A clock that falls by most of a day has passed midnight.
        let onward = |time: f64| time + DAY * ((previous.unwrap_or(time) - time) / DAY).round().max(0.0);
        let time = match notation {
            Notation::Count => {
                return quantity(sheet, row, (self.time, self.time_unit), moment::unit, moment::unit_of_count);
            }
            Notation::Clock => moment::clock(&text()).map(onward),
            Notation::Dated(order) => moment::date_time(&text(), order),
        };
        time.ok_or_else(|| row.error(format!("{:?} is not a time such as 2024-05-31 14:30:00", shortened(&text()))))
    }
}

fn is_time(text: &str) -> bool {
    let dated = |order| moment::date_time(text, order);
    moment::clock(text).or(dated(DateOrder::DayFirst)).or(dated(DateOrder::MonthFirst)).is_some()
}

fn shortened(text: &str) -> String {
    text.chars().take(40).collect()
}

/// A cell's number in the base unit. Its own unit counts first, then the column's, then the `usual` one for its size.
fn quantity(
    sheet: &Sheet,
    row: &Row,
    (column, column_unit): (usize, Option<f64>),
    unit: fn(&str) -> Option<f64>,
    usual: fn(f64) -> f64,
) -> Result<f64, SheetError> {
    let number = sheet.number(row, column)?;
    let factor = match sheet::unit(row.cell(column)) {
        "" => column_unit.unwrap_or(usual(number)),
        own => {
            unit(&own.to_lowercase()).ok_or_else(|| row.error(format!("{:?} is not a unit here", shortened(own))))?
        }
    };
    Some(number * factor).filter(|value| value.is_finite()).ok_or_else(|| row.error("the number is too large"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<LightLog, TraceError> {
        LightLog::read(LongText::of_bytes(text, usize::MAX)?)
    }

    #[test]
    fn every_layout_gives_the_same_readings() {
        for text in [
            "seconds,lux\n0,5.5\n60,1200\n180,0",
            "0 5.5\n60 1200\n180 0",
            "lux;seconds\n5,5;0\n1200;60\n0;180",
            "Sekunden;Helligkeit\n0;5,5\n60;1200\n180;0",
            "Desk log\nid,temp,Light,Time (s)\n1,20,5.5,0\n2,21,1200,60\n3,20,0,180",
            "Time (ms),Illuminance (lx)\n0,5.5\n60000,1200\n180000,0",
            "time,temp,light\nmin,°C,klx\n0,20,0.0055\n1,20,1.2\n3,20,0",
            "minutes,klx\n0,0.0055\n1,1.2\n3,0",
            "t,light\n0 s,5.5 lx\n1 min,1200 lux\n180 s,0 lx",
            "time,lux\n1717200000000,5.5\n1717200060000,1200\n1717200180000,0",
            "seconds,lux\n180,0\n60,1200\n0,5.5",
            "time,lux\n23:58,5.5\n23:59,1200\n0:01,0",
            "5.5,11:58:00 PM\n1200,11:59:00 PM\n0,12:01:00 AM",
            "when,lux\n2024-10-27T02:58:00+02:00,5.5\n2024-10-27T02:59:00+02:00,1200\n2024-10-27T02:01:00+01:00,0",
            "2024-05-31 23:58:00.25,5.5\n2024-05-31 23:59:00.25,1200\n2024-06-01 00:01:00.25,0",
            "2024-05-31 23:58:00 5.5\n2024-05-31 23:59:00 1200\n2024-06-01 00:01:00 0",
            "Date,Time,Lux\n01/02/2024,23:58,5.5\n01/02/2024,23:59,1200\n02/02/2024,00:01,0",
            "Date,Lux\n2/1/24 11:58 PM,5.5\n2/1/24 11:59 PM,1200\n2/2/24 12:01 AM,0",
            "Zeit;Lux\n31.05.2024 23:58;5,5\n31.05.2024 23:59;1200\n01.06.2024 00:01;0",
            "entity_id,state,last_changed\ns.a,5.5,2024-05-31T10:00:00.000Z\ns.a,1200,2024-05-31T10:01:00.000Z\n\
             s.a,unavailable,2024-05-31T10:02:00.000Z\ns.a,0,2024-05-31T10:03:00.000Z",
        ] {
            let readings: Vec<_> = read(text).expect(text).readings().flatten().collect();
            let rounded = |&(at, lux): &(f64, Lux)| ((at - readings[0].0).round(), (lux.0 * 1e6).round() / 1e6);
            let found: Vec<_> = readings.iter().map(rounded).collect();
            assert_eq!(found, [(0.0, 5.5), (60.0, 1200.0), (180.0, 0.0)], "{text}");
        }
    }

    #[test]
    fn rows_without_a_reading_are_counted() {
        let log = read("seconds,lux\n0,5\n1,\n2,NaN\n3,-1\n4,6").unwrap();
        assert_eq!(
            (log.readings().flatten().collect(), log.gaps),
            (vec![(0.0, Lux(5.0)), (4.0, Lux(6.0))], Some((3, 3)))
        );
    }

    #[test]
    fn a_guess_at_the_light_column_is_told() {
        let guess = |text: &str| read(text).unwrap().guessed_column;
        assert_eq!(
            [guess("time,temp\n0,20"), guess("time,lux\n0,20"), guess("0,20")],
            [Some("temp".into()), None, None]
        );
    }

    #[test]
    fn faults_are_named() {
        for (text, message) in [
            ("seconds,lux\n0,5\n9,5\n4,5", "line 4: the time goes back"),
            ("seconds,lux\n0,5\n1,4O0", "line 3: \"4O0\" is not a number"),
            ("seconds,lux\n0,5\n1,40 %", "line 3: \"%\" is not a unit"),
            ("seconds,lux\n0,5\n1e10,5", "line 3: the time is more than 30 years"),
            ("time,lux\n10:00,5\n10:75,5", "line 3: \"10:75\" is not a time"),
            ("seconds,lux\nn/a,5\n1,6\n2,7", "line 2: \"n/a\" is not a number"),
            ("time,lux\n45425.4166666667,5\n45425.4168981481,6", "line 2: 45425.4166666667 may be seconds or"),
            ("0,5,7\n1,5,7", "which column holds the light"),
            ("lux\n5\n6", "which column holds the time"),
            ("seconds,lux\n0,-1\n1,-1", "no light readings"),
        ] {
            let error = read(text).expect_err(text).to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
