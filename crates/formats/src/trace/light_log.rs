//! A table of times and light readings.

use optics::units::Lux;

use super::error::{MAX_SECONDS, TraceError};
use super::moment::{self, DAY, DateOrder};
use crate::sheet::{self, Row, Sheet, SheetError};
use crate::text::UNREADABLE;

/// What loggers write when the sensor gave nothing.
const GAPS: [&str; 10] = ["", "-", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "unavailable"];
/// Words in a column's name, the most telling first.
const LIGHT_NAMES: [&str; 9] = ["lux", "lx", "illuminance", "klx", "fc", "light", "als", "value", "state"];
const TIME_NAMES: [&str; 7] = ["seconds", "elapsed", "time", "timestamp", "timestamps", "t", "epoch"];
/// Labels of rows that sum up a log, beyond those of any table.
const STATISTICS: [&str; 5] = ["min", "minimum", "max", "maximum", "count"];

#[derive(Debug)]
pub struct LightLog {
    /// At least one, in order of time. Seconds are the log's own, or count from the first row of a log with a clock.
    pub readings: Vec<(f64, Lux)>,
    /// From the first row to the last.
    pub seconds: f64,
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
    pub(super) fn read(text: String) -> Result<Self, TraceError> {
        let sheet = Sheet::read(text)?;
        let columns = Columns::find(&sheet)?;
        let (notation, [first, last]) = columns.survey_times(&sheet)?;
        let (mut readings, mut gaps, mut previous) = (Vec::new(), None, None);
        for row in columns.rows(&sheet) {
            let row = row?;
            let time = *previous.insert(columns.time(&sheet, &row, notation, previous)?);
            // To the microsecond, which is all that a count since 1970 holds.
            let from_zero = ((time - first.min(last)) * 1e6).round() / 1e6;
            match columns.light(&sheet, &row)? {
                Some(light) => readings.push((if notation == Notation::Count { time } else { from_zero }, light)),
                None => gaps.get_or_insert((0, row.line)).0 += 1,
            }
        }
        if readings.is_empty() {
            return Err(TraceError::NoReadings);
        }
        if first > last {
            readings.reverse();
        }
        let guessed_column =
            sheet.header.get(columns.light).filter(|_| !columns.light_is_named).map(|name| shortened(name));
        Ok(Self { readings, seconds: (last - first).abs(), gaps, guessed_column })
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
    sheet.preamble.iter().rev().take(2).take_while(|row| row.cells.len() == sheet.first_row.cells.len())
}

/// The lower-case words that head a column.
fn words(sheet: &Sheet, column: usize) -> Vec<String> {
    let name = sheet.header.get(column).map_or("", String::as_str);
    let above = heading(sheet).nth(1).filter(|_| sheet.header.len() == sheet.first_row.cells.len());
    let name = format!("{} {name}", above.map_or("", |row| row.cell(column))).to_lowercase();
    let word = |word: &str| match word.strip_prefix(UNREADABLE) {
        Some("s") => "µs".into(),
        _ => word.trim_end_matches(UNREADABLE).into(),
    };
    name.split(|letter: char| !letter.is_alphabetic() && letter != UNREADABLE).map(word).collect()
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
        let first = &sheet.first_row;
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
        let unit_of = |column, unit: fn(&str) -> Option<f64>| {
            let words = words(sheet, column);
            // A byte that is not UTF-8 may be a letter of the name, or a no-break space before its unit.
            let may_hide_unit = |word: &&String| word.split(UNREADABLE).any(|part| unit(part).is_some());
            match (words.iter().rev().find_map(|word| unit(word)), words.iter().find(may_hide_unit)) {
                (None, Some(word)) => Err(first.error(format!("cannot tell the unit in {:?}", shortened(word)))),
                (found, _) => Ok(found),
            }
        };
        let time_unit = if Some(time) == clock { None } else { unit_of(time, moment::unit)? };
        let light_unit = unit_of(light, light_unit)?;
        Ok(Self { time, date, light, light_is_named, time_unit, light_unit })
    }

    /// Without rows such as `Total`, whose label stands first or in place of the time.
    fn rows(&self, sheet: &Sheet) -> impl Iterator<Item = Result<Row, SheetError>> {
        let is_summary = move |row: &Row| {
            let is_label = |row: &Row, column| row.has_summary_label(column, &STATISTICS);
            let has_time = row.cell(self.time).contains(|letter: char| letter.is_ascii_digit());
            let labels = if has_time { 0..1 } else { 0..row.cells.len() };
            labels.into_iter().any(|column| is_label(row, column) && !is_label(&sheet.first_row, column))
        };
        sheet.rows().filter(move |row| !row.as_ref().is_ok_and(is_summary))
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
        let first = sheet.first_row.cell(self.time);
        if !first.contains(':') {
            // The first may be a round hour, with a short fraction.
            let mut opening = sheet.rows().take(3).flatten();
            if self.time_unit.is_none() && opening.any(|row| moment::may_be_serial_date(row.cell(self.time))) {
                return Err(sheet.first_row.error(format!(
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
        let first = self.time(sheet, &sheet.first_row, notation, None)?;
        let (mut last, mut has_risen, mut first_fall) = (first, false, None);
        for row in self.rows(sheet) {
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
        LightLog::read(text.into())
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
            let readings = read(text).expect(text).readings;
            let rounded = |&(at, lux): &(f64, Lux)| ((at - readings[0].0).round(), (lux.0 * 1e6).round() / 1e6);
            let found: Vec<_> = readings.iter().map(rounded).collect();
            assert_eq!(found, [(0.0, 5.5), (60.0, 1200.0), (180.0, 0.0)], "{text}");
        }
    }

    #[test]
    fn a_loggers_export_is_read_with_a_column_named_by_a_hash() {
        let rows = "1,03/14/24 09:00:00 AM,21.5,344.4\n2,03/14/24 09:01:00 AM,21.5,8";
        for first in ["\"#\"", "#", "\"# of sample\""] {
            for last in ["", ",\"Host Connected\""] {
                let names = format!("{first},\"Date Time, GMT+01:00\",\"Temp, °C\",\"Intensity, Lux\"{last}");
                let log = read(&format!("\"Plot Title: 20481\"\n\"# a, b\",,\n{names}\n{rows}")).expect(&names);
                assert_eq!(log.readings, [(0.0, Lux(344.4)), (60.0, Lux(8.0))]);
            }
        }
    }

    #[test]
    fn rows_that_sum_up_are_left_out() {
        for text in [
            "seconds,lux\n0,5\n60,7\nTotal,12\nAverage:,6\nMax,7",
            "id,seconds,lux\n1,0,5\n2,60,7\nTOTAL,60,12",
            "room,seconds,lux\nhall,0,5\nhall,60,7\n\nGrand Total,60,12",
            "lux;time\n5;10:00\n7;10:01\n6;Mittelwert",
            "kind,seconds,lux\nmean,0,5\nmean,60,7",
        ] {
            assert_eq!(read(text).expect(text).readings, [(0.0, Lux(5.0)), (60.0, Lux(7.0))], "{text}");
        }
    }

    #[test]
    fn windows_1252_gives_the_same_readings_or_is_named() {
        let read = |text: &str| read(&crate::text::decode(&encoding_rs::WINDOWS_1252.encode(text).0));
        for text in [
            "Zeit (s);Temp °C;Beleuchtungsstärke (lx)\n0;20°;5,5\n60;21°;1\u{a0}200",
            "Durée\u{a0}(min);Lumière\u{a0}(lx)\n0;5,5\n1;1’200",
            "time (µs),lux\n0,5.5\n60000000,1200",
            "Höhe,Dauer (min),light\n3,0,5.5\u{a0}lx\n3,1,1200\u{a0}lx",
        ] {
            assert_eq!(read(text).expect(text).readings, [(0.0, Lux(5.5)), (60.0, Lux(1200.0))], "{text}");
        }
        assert_eq!(read("t;lux\n0;950\n1;1\u{a0}250").unwrap().readings[1], (1.0, Lux(1250.0)));
        for text in [
            "t,lux\n0 µs,5\n9 µs,6",
            "Zeit\u{a0}h,lux\n0,5\n1,6",
            "t,lux\n0,5\n1,6½",
            "t,lux\n0,5\n1,5·5",
            "t,lux\n0,5·500\n1,1·250",
            "t,lux\n0,2\n1,1·250",
            "t;lux\n\u{a0}0;\u{a0}5\n10;60\n20;70",
        ] {
            assert!(read(text).expect_err(text).to_string().contains("UTF-8"), "{text}");
        }
    }

    #[test]
    fn rows_without_a_reading_are_counted() {
        let log = read("seconds,lux\n0,5\n1,\n2,NaN\n3,-1\n4,6").unwrap();
        assert_eq!((log.readings, log.gaps), (vec![(0.0, Lux(5.0)), (4.0, Lux(6.0))], Some((3, 3))));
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
            ("time,lux\n45425.375,5\n45425.3756944444,6", "line 2: 45425.375 may be seconds or"),
            ("0,5,7\n1,5,7", "which column holds the light"),
            ("lux\n5\n6", "which column holds the time"),
            ("seconds,lux\n0,-1\n1,-1", "no light readings"),
        ] {
            let error = read(text).expect_err(text).to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
