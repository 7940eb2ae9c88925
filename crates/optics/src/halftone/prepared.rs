//! A recipe's tables, ready for frames and shaders.

use super::channel::Channel;
use super::pattern::{Layout, STRIP};
use super::recipe::{Recipe, RecipeError};
use crate::lut::Lut;
use crate::panel::Panel;

/// A recipe worked out for one panel.
pub struct Halftone {
    pub(super) layout: Layout,
    pub(super) pattern: Vec<[u8; STRIP]>,
    pub(super) channels: [Channel; 3],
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
        Ok(Self { layout, pattern: layout.strips_of_parts(), channels })
    }
}
