//! What differs between the drivers that have a writeback connector.

/// Where writeback takes its pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tap {
    BeforeLut,
    AfterLut,
}

/// A wrong entry would make dimming feed on its own output, so a driver that is not listed is not sampled.
const TAPS: [(&str, Tap); 3] = [
    // `blend` in vkms_composer.c applies the LUT to each row before it is written back.
    ("vkms", Tap::AfterLut),
    // The tap and the output gamma both sit on the MPCC (dcn30_hwseq.c).
    ("amdgpu", Tap::AfterLut),
    // Concurrent writeback taps the layer mixer, and gamma is in the DSPP behind it (dpu_encoder.c).
    ("msm", Tap::BeforeLut),
];

pub fn tap(driver: &str) -> Option<Tap> {
    TAPS.iter().find(|(name, _)| *name == driver).map(|&(_, tap)| tap)
}
