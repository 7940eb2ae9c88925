//! The panel's slider in a desktop's brightness service.

#[derive(Clone, Copy)]
pub(super) enum Owner {
    Mutter { serial: u32 },
    PowerDevil,
}

pub(super) struct Slider {
    pub owner: Owner,
    pub display: String,
    pub least: i32,
    pub most: i32,
    pub value: i32,
}
