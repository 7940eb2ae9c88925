//! A recipe's tables, ready for frames and shaders.

#[cfg(target_arch = "x86_64")]
use super::avx512;
use super::channel::Channel;
use super::pattern::Layout;
use super::recipe::{Recipe, RecipeError};
use crate::optics::lut::Lut;
use crate::optics::panel::Panel;

/// A recipe worked out for one panel.
pub struct Halftone {
    pub(super) layout: Layout,
    pub(super) channels: [Channel; 3],
    #[cfg(target_arch = "x86_64")]
    pub(super) vectors: Option<avx512::Kernel>,
}

impl Halftone {
    /// `lut` is the gamma table that the halftoned pixels will pass through on their way to the panel.
    pub fn new(recipe: &Recipe, panel: &Panel, lut: &Lut) -> Result<Self, RecipeError> {
        let layout = Layout::new(recipe.pattern, recipe.table).ok_or(RecipeError::NoQuads(recipe.pattern))?;
        if !layout.balances(recipe.inversion) {
            return Err(RecipeError::Flickers(recipe.pattern, recipe.inversion));
        }
        let channels = std::array::from_fn(|channel| {
            let light = std::array::from_fn(|code| panel.response[channel].light(lut.levels(code as u8)[channel]));
            Channel::new(&light, recipe, layout.weights())
        });
        Ok(Self {
            #[cfg(target_arch = "x86_64")]
            vectors: avx512::Kernel::new(&channels, layout),
            layout,
            channels,
        })
    }

    /// The same, held to the code that every processor runs.
    pub fn portable(self) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            vectors: None,
            ..self
        }
    }
}
