//! The fuzz targets on seeded changes to their samples. `fuzz/run` does the same with coverage to guide it.

#[path = "../fuzz/targets.rs"]
mod targets;

use std::fs;
use std::path::Path;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

const AWKWARD: [&str; 12] = ["", "0", "-", "9", "1e308", "e-320", "nan", "\"", "\n", ",", "²", "\0\0\0\0"];

#[test]
fn no_change_to_a_sample_breaks_a_parser() {
    let awkward = select(&AWKWARD[..]).prop_map(|text| text.as_bytes().to_vec());
    let insertion = prop_oneof![awkward, any::<u8>().prop_map(|byte| vec![byte])];
    let edits = prop::collection::vec((any::<Index>(), prop::option::of(0..6usize), insertion), 1..4);
    for (name, target) in targets::TARGETS {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(name);
        let mut samples: Vec<_> = fs::read_dir(folder).unwrap().map(|e| fs::read(e.unwrap().path()).unwrap()).collect();
        samples.sort();
        let config = Config { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
        let outcome = TestRunner::new(config).run(&(select(samples), &edits), |(mut bytes, edits)| {
            for (place, removed, inserted) in edits {
                // With no length to remove it overwrites, which keeps a binary file's offsets.
                let start = place.index(bytes.len());
                bytes.splice(start..bytes.len().min(start + removed.unwrap_or(inserted.len())), inserted);
            }
            target(&bytes);
            Ok(())
        });
        assert!(outcome.is_ok(), "{name}: {outcome:?}");
    }
}
