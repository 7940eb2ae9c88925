//! The focused window, through wlr-foreign-toplevel-management.

use std::path::Path;

use anyhow::{Context, Result};
use wayland_protocols_wlr::foreign_toplevel::v1::client::zwlr_foreign_toplevel_handle_v1::{
    Event, State, ZwlrForeignToplevelHandleV1 as Toplevel,
};
use wayland_protocols_wlr::foreign_toplevel::v1::client::zwlr_foreign_toplevel_manager_v1::{
    EVT_TOPLEVEL_OPCODE, ZwlrForeignToplevelManagerV1 as Manager,
};

use super::client::{Client, on_event};
use crate::desktop::focus::{self, Focus, Window};

/// Each, with whether it is activated.
#[derive(Default)]
struct Toplevels(Vec<(Toplevel, Window, bool)>);

/// Ends only if the compositor lacks the protocol, or goes.
pub(crate) async fn watch(socket: &Path, focus: &Focus) -> Result<()> {
    let mut client = Client::connect(socket).await?;
    let mut toplevels = client.listener::<Toplevels>();
    // Version 2 brought the fullscreen state.
    let _manager: Manager =
        client.bind(2, &toplevels.handle()).context("the compositor lacks wlr-foreign-toplevel-management")?;
    loop {
        client.exchange().await?;
        let focused = toplevels.catch_up()?.0.iter().find(|(.., is_activated)| *is_activated);
        focus::move_to(focus, focused.map(|(_, window, _)| window.clone()).unwrap_or_default());
    }
}

on_event!(Toplevels, Manager, (), |_, _, _, _, _| {}, creates [EVT_TOPLEVEL_OPCODE => (Toplevel, ())]);

on_event!(Toplevels, Toplevel, (), |toplevels, sender, event, _, _| {
    let known = toplevels.0.iter().position(|(toplevel, ..)| toplevel == sender);
    let (toplevel, mut window, mut is_activated) =
        known.map_or_else(|| (sender.clone(), Window::default(), false), |index| toplevels.0.swap_remove(index));
    match event {
        Event::AppId { app_id } => window.ids = vec![app_id],
        Event::State { state } => {
            let has = |wanted: State| state.as_chunks().0.contains(&u32::from(wanted).to_ne_bytes());
            is_activated = has(State::Activated);
            window.is_fullscreen = has(State::Fullscreen);
        }
        Event::Closed => return toplevel.destroy(),
        _ => {}
    }
    toplevels.0.push((toplevel, window, is_activated));
});
