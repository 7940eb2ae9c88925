//! KDE Plasma.

pub(super) mod powerdevil;
