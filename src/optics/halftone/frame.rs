//! Halftoning a frame, one band of two rows at a time.

use super::channel::LIGHT_LEVELS;
use super::pattern::Block;
use super::piece::{MARGIN, PIECE, Piece, SPAN, chunk};
use super::prepared::Halftone;
use super::recipe::MAX_SPREAD;

impl Halftone {
    /// Halftones packed 8-bit RGB, in rows of `width` pixels, into an `output` of the same length.
    pub fn apply(&self, input: &[u8], output: &mut [u8], width: usize) {
        assert!(input.len() == output.len() && input.len().is_multiple_of(3 * width));
        if !input.is_empty() {
            self.split_frame(input, output, 3 * width);
            self.restore_cut_blocks(input, output, 3 * width);
        }
    }

    fn split_frame(&self, input: &[u8], output: &mut [u8], stride: usize) {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = &self.vectors {
            let mut scratch = super::avx512::Scratch::new(stride.div_ceil(PIECE));
            return each_band(input, output, stride, |top, band| {
                let unread = input.get((top + 3) * stride..).unwrap_or_default();
                kernel.split(top, band, unread, &mut scratch);
            });
        }
        let parts = self.layout.pieces_of_parts();
        each_band(input, output, stride, |top, band| {
            for (index, piece) in band.iter_mut().enumerate() {
                let parts = [top, top + 1].map(|y| &parts[y % parts.len()][index % parts.len()]);
                match self.layout.block() {
                    Block::Stacked => self.split_piece::<1, 2>(piece, parts),
                    Block::SideBySide => self.split_piece::<2, 1>(piece, parts),
                    Block::Quad => self.split_piece::<2, 2>(piece, parts),
                }
            }
        });
    }

    fn split_piece<const ACROSS: usize, const DOWN: usize>(&self, piece: &mut Piece, parts: [&[u8; PIECE]; 2]) {
        let rows = piece.rows;
        let output = piece.output.each_mut().map(|row| &mut **row);
        for top in (0..2).step_by(DOWN) {
            let smooth = smooth_blocks::<ACROSS>(&rows[top..top + DOWN + 2]);
            for (offset, channel) in self.channels.iter().enumerate() {
                let nearest = &*channel.nearest;
                for first in (0..PIECE / (3 * ACROSS)).map(|block| 3 * ACROSS * block + offset) {
                    let members =
                        (0..ACROSS * DOWN).map(|member| (top + member / ACROSS, first + 3 * (member % ACROSS)));
                    let code = |(y, at): (usize, usize)| rows[y + 1][MARGIN + at];
                    let light = |member| usize::from(channel.light[usize::from(code(member))]);
                    let mean = members.clone().map(light).sum::<usize>().div_ceil(ACROSS * DOWN);
                    let split = &channel.parts[usize::from(nearest[mean % LIGHT_LEVELS])];
                    let splits = smooth[first] & (split[0] != split[3]);
                    for (y, at) in members {
                        let part = split[usize::from(parts[y][at] % 4)];
                        output[y][at] = std::hint::select_unpredictable(splits, part, code((y, at)));
                    }
                }
            }
        }
    }

    /// Half a block cannot keep its mean, so an odd last row or column stays as it was.
    fn restore_cut_blocks(&self, input: &[u8], output: &mut [u8], stride: usize) {
        let (across, down) = self.layout.block().size();
        let whole_rows = input.len() - input.len() % (down * stride);
        output[whole_rows..].copy_from_slice(&input[whole_rows..]);
        if !stride.is_multiple_of(3 * across) {
            for (before, after) in input.chunks_exact(stride).zip(output.chunks_exact_mut(stride)) {
                after[stride - 3..].copy_from_slice(&before[stride - 3..]);
            }
        }
    }
}

/// Calls `split` with each band's upper row number and its pieces. Only pieces at the ends of a row are copies.
fn each_band(input: &[u8], output: &mut [u8], stride: usize, mut split: impl FnMut(usize, &mut [Piece])) {
    let pieces = stride.div_ceil(PIECE);
    let inner = 1..(stride.saturating_sub(MARGIN) / PIECE).max(1);
    let mut padded = vec![[[0; SPAN]; 4]; pieces - inner.len()];
    let mut below_the_frame = vec![0; stride];
    let mut cut_piece = [[0; PIECE]; 2];
    for (top, band) in (0usize..).step_by(2).zip(output.chunks_mut(2 * stride)) {
        let row = |y: usize| &input[(y * stride).min(input.len() - stride)..][..stride];
        let rows = [row(top.saturating_sub(1)), row(top), row(top + 1), row(top + 2)];
        for (index, padded) in (0..1).chain(inner.end..pieces).zip(&mut padded) {
            padded.iter_mut().zip(rows).for_each(|(padded, row)| pad(row, index * PIECE, padded));
        }
        let spans = |index: usize| match index {
            0 => padded[0].each_ref(),
            _ if index < inner.end => {
                let of = |row: usize| chunk(rows[row], index * PIECE - MARGIN);
                [of(0), of(1), of(2), of(3)]
            }
            _ => padded[1 + index - inner.end].each_ref(),
        };

        let (upper, lower) = band.split_at_mut(stride);
        let lower = if lower.is_empty() { &mut below_the_frame } else { lower };
        let ((upper, upper_end), (lower, lower_end)) = (upper.as_chunks_mut(), lower.as_chunks_mut());
        let mut band = Vec::with_capacity(pieces);
        let whole = upper.iter_mut().zip(lower).enumerate();
        band.extend(whole.map(|(index, output)| Piece { rows: spans(index), output: output.into() }));
        if band.len() < pieces {
            band.push(Piece { rows: spans(pieces - 1), output: cut_piece.each_mut() });
        }
        split(top, &mut band);
        for (end, cut) in [upper_end, lower_end].into_iter().zip(&cut_piece) {
            end.copy_from_slice(&cut[..end.len()]);
        }
    }
}

/// Copies the span of the piece at `start`. The pixel at either end of the row is repeated once beyond it.
fn pad(row: &[u8], start: usize, padded: &mut [u8; SPAN]) {
    let length = (row.len() - start).min(PIECE);
    match row[start..].first_chunk::<PIECE>() {
        // A copy of a known length needs no call.
        Some(whole) => padded[MARGIN..][..PIECE].copy_from_slice(whole),
        None => padded[MARGIN..][..length].copy_from_slice(&row[start..]),
    }
    padded[MARGIN - 3..MARGIN].copy_from_slice(&row[start.saturating_sub(3)..][..3]);
    padded[MARGIN + length..][..3].copy_from_slice(&row[(start + length).min(row.len() - 3)..][..3]);
}

/// For each subpixel, whether a block that starts there is free of edges. `rows` are the block's and its ring's.
#[inline]
fn smooth_blocks<const ACROSS: usize>(rows: &[&[u8; SPAN]]) -> [bool; PIECE] {
    let (mut lows, mut highs) = ([u8::MAX; PIECE], [0; PIECE]);
    for row in rows {
        for column in 0..ACROSS + 2 {
            let codes: &[u8; PIECE] = chunk(*row, MARGIN - 3 + 3 * column);
            for at in 0..PIECE {
                (lows[at], highs[at]) = (lows[at].min(codes[at]), highs[at].max(codes[at]));
            }
        }
    }
    std::array::from_fn(|at| (lows[at] > 0) & (highs[at] < u8::MAX) & (highs[at] - lows[at] <= MAX_SPREAD))
}
