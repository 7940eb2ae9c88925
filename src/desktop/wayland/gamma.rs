//! wlr-gamma-control. An output's control has one holder, and the compositor drops the table when it lets go.
//!
//! We hold it only while there is a LUT to show, so that another tool may have it for the rest of the time.

use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

use anyhow::Result;
use wayland_client::protocol::wl_output::WlOutput;
use wayland_client::{Connection, Dispatch, QueueHandle, delegate_noop};
pub(super) use wayland_protocols_wlr::gamma_control::v1::client::zwlr_gamma_control_manager_v1::ZwlrGammaControlManagerV1 as Manager;
use wayland_protocols_wlr::gamma_control::v1::client::zwlr_gamma_control_v1::{Event, ZwlrGammaControlV1};

use super::client::{Client, Listener};
use crate::desktop::Ability;
use crate::optics::lut::Lut;

const REFUSED: &str = "the compositor refuses the gamma LUT: another program, such as wlsunset or gammastep, \
                       holds it, or the output has none";
/// Well above the largest hardware table, of 262145 rows.
const MOST_ROWS: u32 = 1 << 20;
/// After a refusal. A table that the hardware rejects costs the control each time, and must not make us spin.
const REST: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(super) struct Gamma {
    control: Option<ZwlrGammaControlV1>,
    rows: Option<usize>,
    shown: Option<Box<Lut>>,
    /// The control was ours when we last asked for it.
    pub available: bool,
    /// The compositor took it away since.
    pub revoked: bool,
    refused_at: Option<Instant>,
}

impl Gamma {
    pub fn release(&mut self) {
        if let Some(control) = self.control.take() {
            control.destroy();
        }
        (self.rows, self.shown) = (None, None);
    }
}

pub(super) async fn show(
    client: &mut Client,
    listener: &mut Listener<Gamma>,
    manager: &Manager,
    output: &WlOutput,
    lut: Option<&Lut>,
) -> Result<Ability> {
    let queue = listener.handle();
    let gamma = listener.catch_up()?;
    let rested = gamma.refused_at.is_none_or(|time| time.elapsed() > REST);
    if rested && gamma.rows.is_none() && (lut.is_some() || !gamma.available) {
        gamma.release();
        gamma.control = Some(manager.get_gamma_control(output, &queue, ()));
        client.round_trip().await?;
        let gamma = listener.catch_up()?;
        gamma.available = gamma.rows.is_some();
    }
    let gamma = &mut listener.state;
    match (lut, &gamma.control, gamma.rows) {
        (Some(lut), Some(control), Some(rows)) => {
            if gamma.shown.as_deref() != Some(lut) {
                control.set_gamma(table_file(lut, rows)?.as_fd());
                gamma.shown = Some(Box::new(lut.clone()));
            }
        }
        (None, Some(control), Some(rows)) if gamma.shown.is_some() => {
            // Hyprland draws a frame for a new table, but leaves a dropped one in force until something else does.
            control.set_gamma(table_file(&Lut::identity(), rows)?.as_fd());
            gamma.release();
        }
        _ => gamma.release(),
    }
    if gamma.available {
        client.round_trip().await?;
    }
    let gamma = listener.catch_up()?;
    gamma.revoked = false;
    Ok(if gamma.available { Ok(()) } else { Err(REFUSED.into()) })
}

/// All of red, then green, then blue. Hyprland and niri read from the file's offset and allow no byte to spare.
fn table_file(lut: &Lut, rows: usize) -> Result<File> {
    let planes = crate::desktop::overlay::planes(&lut.resampled(rows, None)).concat();
    let file = File::from(rustix::fs::memfd_create("nitsd-lut", rustix::fs::MemfdFlags::CLOEXEC)?);
    file.write_all_at(bytemuck::cast_slice(&planes), 0)?;
    Ok(file)
}

delegate_noop!(Gamma: Manager);

impl Dispatch<ZwlrGammaControlV1, ()> for Gamma {
    fn event(
        gamma: &mut Self,
        control: &ZwlrGammaControlV1,
        event: Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        match event {
            _ if gamma.control.as_ref() != Some(control) => {}
            Event::GammaSize { size: rows @ 2..=MOST_ROWS } => gamma.rows = Some(rows as usize),
            _ => {
                gamma.release();
                (gamma.available, gamma.revoked, gamma.refused_at) = (false, true, Some(Instant::now()));
            }
        }
    }
}
