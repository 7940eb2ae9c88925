//! wlr-gamma-control. An output's control has one holder, and the compositor drops the table when it lets go.
//!
//! We hold it only while there is a LUT to show, so that another tool may have it for the rest of the time.

use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

use anyhow::Result;
use control::Problem;
use nitsd::rivals;
use optics::lut::Lut;
use wayland_client::delegate_noop;
use wayland_client::protocol::wl_output::WlOutput;
pub(super) use wayland_protocols_wlr::gamma_control::v1::client::zwlr_gamma_control_manager_v1::ZwlrGammaControlManagerV1 as Manager;
use wayland_protocols_wlr::gamma_control::v1::client::zwlr_gamma_control_v1::{Event, ZwlrGammaControlV1};

use super::client::{Client, Listener, on_event};
use super::quirks::Quirks;
use crate::desktop::Ability;

/// Well above the largest hardware table, of 262145 rows.
const MOST_ROWS: u32 = 1 << 20;
/// After a refusal. A table that the hardware rejects costs the control each time, and must not make us spin.
const REST: Duration = Duration::from_secs(3);
/// Doublings of that rest, while every table of ours is refused: up to three minutes.
const MOST_DOUBLINGS: u32 = 6;
/// wlroots tries a table only at its next frame. One that has stood this long has been taken.
const TRIAL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Gamma {
    control: Option<ZwlrGammaControlV1>,
    rows: Option<usize>,
    shown: Option<Box<Lut>>,
    /// The control was ours when we last asked for it, or is taken to be free.
    pub available: bool,
    /// The compositor took it away since.
    pub revoked: bool,
    pub refused_at: Option<Instant>,
    /// When this control was given its first table.
    first_table_at: Option<Instant>,
    /// Controls that were lost at their first table. Having the control then proves nothing.
    tables_refused: u32,
}

impl Gamma {
    pub fn release(&mut self) {
        if let Some(control) = self.control.take() {
            control.destroy();
        }
        self.rows = None;
        self.shown = None;
        self.first_table_at = None;
    }

    pub fn give_back(&mut self) -> Result<()> {
        if self.shown.is_some() {
            // Hyprland draws a frame for a new table, but leaves a dropped one in force until something else does.
            self.set(&Lut::identity())?;
        }
        self.release();
        Ok(())
    }

    fn set(&mut self, lut: &Lut) -> Result<()> {
        if let Some((control, rows)) =
            self.control.as_ref().zip(self.rows).filter(|_| self.shown.as_deref() != Some(lut))
        {
            control.set_gamma(table_file(lut, rows)?.as_fd());
            self.shown = Some(Box::new(lut.clone()));
            self.first_table_at.get_or_insert_with(Instant::now);
        }
        Ok(())
    }

    fn is_rested(&self) -> bool {
        let rest = REST * (1 << self.tables_refused.saturating_sub(1).min(MOST_DOUBLINGS));
        self.refused_at.is_none_or(|time| time.elapsed() > rest)
    }

    fn has_table_stood(&self) -> bool {
        self.first_table_at.is_some_and(|time| time.elapsed() > TRIAL)
    }
}

pub(super) async fn show(
    client: &mut Client,
    listener: &mut Listener<Gamma>,
    manager: &Manager,
    output: &WlOutput,
    lut: Option<&Lut>,
    quirks: Quirks,
) -> Result<Ability> {
    let queue = listener.handle();
    let gamma = listener.catch_up()?;
    if gamma.is_rested() && gamma.rows.is_none() && (lut.is_some() || !gamma.available) {
        gamma.release();
        if !(quirks.evicts_gamma_holder && rivals::is_lut_wanted_here()) {
            gamma.control = Some(manager.get_gamma_control(output, &queue, ()));
            client.round_trip().await?;
        }
        let gamma = listener.catch_up()?;
        gamma.available = gamma.rows.is_some() && (gamma.available || gamma.tables_refused == 0);
    }
    let gamma = &mut listener.state;
    if gamma.has_table_stood() && std::mem::replace(&mut gamma.available, true) {
        gamma.tables_refused = 0;
    }
    match lut {
        // A trial that nobody sees, so that the daemon is not told to start dimming only to be stopped again.
        _ if !gamma.available => gamma.set(&Lut::identity())?,
        Some(lut) => gamma.set(lut)?,
        None => gamma.give_back()?,
    }
    if gamma.available {
        client.round_trip().await?;
    }
    let gamma = listener.catch_up()?;
    gamma.revoked = false;
    let problem = if gamma.tables_refused == 0 { Problem::GammaControlRefused } else { Problem::GammaTableRefused };
    Ok(if gamma.available { Ok(()) } else { Err(problem) })
}

/// All of red, then green, then blue. Hyprland and niri read from the file's offset and allow no byte to spare.
fn table_file(lut: &Lut, rows: usize) -> Result<File> {
    let planes = crate::desktop::overlay::planes(&lut.resampled(rows, None)).concat();
    let file = File::from(rustix::fs::memfd_create("nitsd-lut", rustix::fs::MemfdFlags::CLOEXEC)?);
    file.write_all_at(bytemuck::cast_slice(&planes), 0)?;
    Ok(file)
}

delegate_noop!(Gamma: Manager);

on_event!(Gamma, ZwlrGammaControlV1, (), |gamma, control, event, _, _| {
    match event {
        _ if gamma.control.as_ref() != Some(control) => {}
        Event::GammaSize { size: rows @ 2..=MOST_ROWS } => gamma.rows = Some(rows as usize),
        _ => {
            let is_for_the_table = gamma.first_table_at.is_some() && !gamma.has_table_stood();
            gamma.tables_refused = if is_for_the_table { gamma.tables_refused.saturating_add(1) } else { 0 };
            gamma.release();
            gamma.available = false;
            gamma.revoked = true;
            gamma.refused_at = Some(Instant::now());
        }
    }
});
