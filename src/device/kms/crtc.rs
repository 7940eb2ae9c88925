//! The CRTC that drives the panel.

use drm::control::{Device as _, connector, crtc};

use super::card::{Card, Property};
use super::error::{Error, Result, cannot};

/// A GAMMA_LUT at whatever size it has.
pub type Ramp = Vec<[u16; 3]>;

pub fn find_connector(card: &Card, name: &str) -> Result<connector::Handle> {
    let found = connectors(card)?.into_iter().find(|connector| connector.to_string() == name);
    found.map(|info| info.handle()).ok_or_else(|| Error::Unfit(format!("the graphics card has no connector {name}")))
}

/// As the kernel last saw them. A probe can take long and make a panel flicker.
pub fn connectors(card: &Card) -> Result<Vec<connector::Info>> {
    let resources = card.resource_handles().map_err(cannot("list the card's connectors"))?;
    Ok(resources.connectors().iter().filter_map(|&handle| card.get_connector(handle, false).ok()).collect())
}

/// The CRTC's state at one moment.
pub struct Crtc {
    pub handle: crtc::Handle,
    /// The size of the picture; `None` while the panel is blanked.
    pub picture: Option<(u32, u32)>,
    pub gamma: Property,
    pub gamma_size: usize,
    pub ramp: Option<Ramp>,
    out_fence: Property,
}

impl Crtc {
    pub fn read(card: &Card, panel: connector::Handle) -> Result<Self> {
        let handle = drm::control::from_u32(card.properties(panel)?.get("CRTC_ID")?.value as u32)
            .ok_or_else(|| Error::Unfit("no mode is set on the panel".into()))?;
        let properties = card.properties(handle)?;
        let active = properties.get("ACTIVE")?.value != 0;
        let mode = card.get_crtc(handle).map_err(cannot("read the panel's mode"))?.mode();
        let gamma = properties.get("GAMMA_LUT")?;
        let blob = (gamma.value != 0).then(|| card.get_property_blob(gamma.value)).transpose();
        Ok(Self {
            handle,
            picture: mode.filter(|_| active).map(|mode| (mode.size().0.into(), mode.size().1.into())),
            gamma,
            gamma_size: properties.get("GAMMA_LUT_SIZE")?.value as usize,
            ramp: blob.map_err(cannot("read the gamma LUT"))?.map(|bytes| ramp_from_blob(&bytes)),
            out_fence: properties.get("OUT_FENCE_PTR")?,
        })
    }

    /// Asks for a fence that tells when a commit is on screen. A blanked CRTC gives none.
    pub fn shown_fence(&self) -> Vec<Property> {
        self.picture.map(|_| self.out_fence).into_iter().collect()
    }
}

/// Each `struct drm_color_lut` is red, green, blue and a reserved word.
fn ramp_from_blob(bytes: &[u8]) -> Ramp {
    let word = |row: &[u8; 8], channel: usize| u16::from_ne_bytes([row[2 * channel], row[2 * channel + 1]]);
    bytes.as_chunks().0.iter().map(|row| [0, 1, 2].map(|channel| word(row, channel))).collect()
}

/// A ramp handed to the kernel, which keeps it for as long as a CRTC uses it.
pub struct Blob<'a> {
    card: &'a Card,
    pub id: u64,
}

impl<'a> Blob<'a> {
    /// No ramp gives the id 0, which bypasses the LUT.
    pub fn new(card: &'a Card, ramp: Option<&Ramp>) -> Result<Self> {
        let Some(ramp) = ramp else {
            return Ok(Self { card, id: 0 });
        };
        let rows: Vec<_> = ramp.iter().map(|&[red, green, blue]| [red, green, blue, 0]).collect();
        let blob = card.create_property_blob(rows.as_slice()).map_err(cannot("upload the gamma LUT"))?;
        Ok(Self { card, id: blob.into() })
    }
}

impl Drop for Blob<'_> {
    fn drop(&mut self) {
        if self.id != 0 {
            let _ = self.card.destroy_property_blob(self.id);
        }
    }
}
