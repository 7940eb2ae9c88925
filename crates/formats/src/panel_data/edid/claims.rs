//! What the blocks of an EDID say, before it is weighed.

use optics::modes::Technology;

/// What one data block says.
#[derive(Clone, Copy, Default)]
pub struct Claim {
    pub full_screen: Option<f64>,
    pub peak: Option<f64>,
    pub black: Option<f64>,
    pub technology: Option<Technology>,
    pub gamma: Option<f64>,
    pub bits: Option<u8>,
}

/// From most to least trusted: DisplayID describes the panel, and CTA only the content that suits it.
#[derive(Default)]
pub struct Claims {
    pub display_id: Claim,
    pub hdr: Claim,
    pub amd: Claim,
    pub kernel_max_nits: Option<u32>,
}

/// The same coding in the base block and in DisplayID. 255, for none, is out of range too.
pub fn gamma(code: u8) -> Option<f64> {
    Some((f64::from(code) + 100.0) / 100.0).filter(|gamma| (1.5..=3.0).contains(gamma))
}
