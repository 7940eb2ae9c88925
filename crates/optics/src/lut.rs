//! The gamma look-up table.

/// The 16-bit red, green and blue output for each 8-bit code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lut(pub [[u16; 3]; 256]);

impl Lut {
    pub fn identity() -> Self {
        Self(std::array::from_fn(|code| [code as u16 * 257; 3]))
    }

    /// From the output level, 0 to 1, of each code and channel.
    pub fn from_levels(mut level: impl FnMut(usize, usize) -> f64) -> Self {
        Self(std::array::from_fn(|code| std::array::from_fn(|channel| (level(code, channel) * 65535.0).round() as u16)))
    }

    /// From 256 rows of red, green and blue, as they cross the bus.
    pub fn from_flat(values: &[u16]) -> Option<Self> {
        let (rows, []) = values.as_chunks::<3>() else {
            return None;
        };
        rows.try_into().ok().map(Self)
    }

    /// The other way round. No LUT is no entries.
    pub fn flat(lut: Option<&Self>) -> &[u16] {
        lut.map_or(&[], |lut| lut.0.as_flattened())
    }

    /// The output levels of one grey, from 0 to 1.
    pub fn levels(&self, code: u8) -> [f64; 3] {
        self.0[usize::from(code)].map(|value| f64::from(value) / 65535.0)
    }

    pub fn largest_difference(&self, other: &Self) -> u16 {
        let pairs = self.0.as_flattened().iter().zip(other.0.as_flattened());
        pairs.map(|(ours, theirs)| ours.abs_diff(*theirs)).fold(0, u16::max)
    }

    /// The table at the size that a CRTC asks for, followed by the ramp it had before, if any.
    ///
    /// That ramp is a calibration or a night light: it expects ordinary pixels, so it comes last.
    pub fn resampled(&self, size: usize, then: Option<&[[u16; 3]]>) -> Vec<[u16; 3]> {
        let last = size.saturating_sub(1).max(1) as f64;
        let entry = |index: usize, channel: usize| {
            let ours = interpolate(&self.0, channel, index as f64 / last);
            match then {
                Some(ramp) if !ramp.is_empty() => interpolate(ramp, channel, ours / 65535.0),
                _ => ours,
            }
        };
        (0..size).map(|index| std::array::from_fn(|channel| entry(index, channel).round() as u16)).collect()
    }
}

/// Tells a ramp from others. It is FNV-1a, as the standard hasher may change between the writer and the reader.
pub fn fingerprint(ramp: &[[u16; 3]]) -> u64 {
    let mix = |hash: u64, &level: &u16| (hash ^ u64::from(level)).wrapping_mul(0x100_0000_01b3);
    ramp.as_flattened().iter().fold(0xcbf2_9ce4_8422_2325, mix)
}

/// The ramp that has this fingerprint, from the bytes that it had in memory.
pub fn ramp_from_bytes(bytes: &[u8], print: u64) -> Option<Vec<[u16; 3]>> {
    let ramp: Vec<_> = bytes.chunks_exact(size_of::<[u16; 3]>()).map(bytemuck::pod_read_unaligned).collect();
    (fingerprint(&ramp) == print).then_some(ramp)
}

fn interpolate(ramp: &[[u16; 3]], channel: usize, input: f64) -> f64 {
    let last = ramp.len() - 1;
    let position = input * last as f64;
    let index = (position as usize).min(last);
    let [low, high] = [index, (index + 1).min(last)].map(|row| f64::from(ramp[row][channel]));
    low + (high - low) * (position - index as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resamples_to_any_size_without_falling() {
        let lut = Lut::from_levels(|code, _| (code as f64 / 255.0).sqrt());
        assert_eq!(lut.resampled(256, None), lut.0);
        for size in [2, 1024, 4096, 262_145] {
            let ramp = lut.resampled(size, None);
            assert_eq!((ramp.len(), ramp[0], ramp[size - 1]), (size, [0; 3], [65535; 3]));
            assert!(ramp.is_sorted());
        }
    }

    #[test]
    fn an_earlier_ramp_acts_on_our_output() {
        let halved = Lut::from_levels(|code, _| code as f64 / 510.0);
        let warm = [[0, 0, 0], [60000, 40000, 20000]];
        assert_eq!(halved.resampled(256, Some(&warm))[255], [30000, 20000, 10000]);
    }

    #[test]
    fn only_whole_tables_come_off_the_bus() {
        let lut = Lut::identity();
        assert_eq!(Lut::from_flat(lut.0.as_flattened()), Some(lut));
        assert_eq!([0, 767, 769, 771].map(|n| Lut::from_flat(&vec![0; n]).is_some()), [false; 4]);
    }
}
