//! Halftoning a frame, a strip of one row of blocks at a time.
//!
//! Each step is a plain loop over subpixels, which the compiler turns into vector code: NEON on aarch64,
//! and AVX2 or SSE2 on x86-64, as the processor allows.

use multiversion::multiversion;

use super::blocks::{Band, Pairs};
use super::edges::Edges;
use super::pattern::{GROUP, Group, STRIP};
use super::prepared::Halftone;

impl Halftone {
    /// Halftones packed 8-bit RGB, in rows of `width` pixels, into an `output` of the same length.
    pub fn apply(&self, input: &[u8], output: &mut [u8], width: usize) {
        assert!(input.len() == output.len() && input.len().is_multiple_of(3 * width));
        if !input.is_empty() {
            match self.layout.block_size() {
                (1, 2) => split_frame::<1, 2>(self, input, output, 3 * width),
                (2, 1) => split_frame::<2, 1>(self, input, output, 3 * width),
                _ => split_frame::<2, 2>(self, input, output, 3 * width),
            }
            self.restore_cut_blocks(input, output, 3 * width);
        }
    }

    /// Half a block cannot keep its mean, so an odd last row or column stays as it was.
    fn restore_cut_blocks(&self, input: &[u8], output: &mut [u8], stride: usize) {
        let (across, down) = self.layout.block_size();
        let whole_rows = input.len() - input.len() % (down * stride);
        output[whole_rows..].copy_from_slice(&input[whole_rows..]);
        if !stride.is_multiple_of(3 * across) {
            for (before, after) in input.chunks_exact(stride).zip(output.chunks_exact_mut(stride)) {
                after[stride - 3..].copy_from_slice(&before[stride - 3..]);
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn split_frame<const ACROSS: usize, const DOWN: usize>(
    halftone: &Halftone,
    input: &[u8],
    output: &mut [u8],
    stride: usize,
) {
    let (Halftone { channels, pattern, .. }, is_paired) = (halftone, ACROSS * DOWN == 2);
    let (mut edges, mut pairs, mut cut_groups, mut unused) = (Edges::new(), Pairs::new(), [[0; GROUP]; 4], [0; STRIP]);
    let row = |y: usize| &input[(y * stride).min(input.len() - stride)..][..stride];
    for (top, output) in (0usize..).step_by(DOWN).zip(output.chunks_exact_mut(DOWN * stride)) {
        let rows = [row(top.saturating_sub(1)), row(top), row(top + 1), row(top + DOWN)];
        let parts = [&pattern[top % pattern.len()][..], &pattern[(top + 1) % pattern.len()][..]];
        let (upper, lower) = output.split_at_mut(stride);
        for strip in (0..stride).step_by(STRIP).map(|start| start..stride.min(start + STRIP)) {
            let groups = strip.len().div_ceil(GROUP);
            for index in 0..=groups {
                if index < groups {
                    let group = group_of(rows, strip.start + index * GROUP, &mut cut_groups);
                    // As copies they are loaded once, and need no check that they overlap what is written.
                    let own = [*group[1], *group[2]];
                    edges.read_group(index, [group[0], &own[0], &own[1], group[3]]);
                    if is_paired {
                        pairs.read_group(index, &own[0], if DOWN == 2 { &own[1] } else { &own[0][3..] });
                    }
                }
                // The look-ups lag by a group, so that they fill the wait for the next one's memory.
                if is_paired && index > 0 {
                    pairs.look_up_group::<ACROSS>(index - 1, channels);
                }
            }
            let codes = [&rows[1][strip.clone()], &rows[2][strip.clone()]];
            let band = Band { smooth: edges.smooth::<ACROSS>(rows, strip.clone()), codes, parts };
            let lower = if DOWN == 2 { &mut lower[strip.clone()] } else { &mut unused };
            match is_paired {
                true => band.show_pairs(&pairs, &mut upper[strip], lower),
                false => band.show_quads(channels, &mut upper[strip], lower),
            }
        }
    }
}

/// The group at `start` in each row. One that the row's end cuts short is copied into `spare`.
#[inline(always)]
fn group_of<'a>(rows: [&'a [u8]; 4], start: usize, spare: &'a mut [Group; 4]) -> [&'a Group; 4] {
    let whole = |y: usize| rows[y][start..].first_chunk();
    if let (Some(first), Some(second), Some(third), Some(fourth)) = (whole(0), whole(1), whole(2), whole(3)) {
        return [first, second, third, fourth];
    }
    for (spare, row) in spare.iter_mut().zip(rows) {
        spare[..row.len() - start].copy_from_slice(&row[start..]);
    }
    spare.each_ref()
}
