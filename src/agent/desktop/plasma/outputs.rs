//! KWin's settings for its outputs, and our place among its brightness devices.

use anyhow::Result;
use optics::units::Steps;
use wayland_client::{Proxy, delegate_noop};
use wayland_protocols_plasma::external_brightness::v1::client::{
    kde_external_brightness_device_v1::{self as brightness_device, KdeExternalBrightnessDeviceV1},
    kde_external_brightness_v1::KdeExternalBrightnessV1,
};
use wayland_protocols_plasma::output_management::v2::client::{
    kde_output_configuration_v2::{self as configuration, KdeOutputConfigurationV2},
    kde_output_management_v2::KdeOutputManagementV2,
};

use super::protocol::kde_output_device_mode_v2::KdeOutputDeviceModeV2;
use super::protocol::kde_output_device_registry_v2::{self as registry, KdeOutputDeviceRegistryV2};
use super::protocol::kde_output_device_v2::{self as device, KdeOutputDeviceV2};
use crate::desktop::target::{self, Target};
use crate::desktop::wayland::{Client, Listener, on_event};

/// What `brightness` and `dimming` count up to.
pub(super) const FULL: u32 = 10_000;
/// Plasma 6.3, the first to tell its dimming apart.
const OLDEST: u32 = 11;
const NEWEST: u32 = 21;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Settings {
    /// The slider.
    pub brightness: u32,
    /// What PowerDevil's idle dimming multiplies that by.
    pub dimming: u32,
    pub is_automatic: bool,
    pub is_hdr: bool,
}

pub(super) struct Output {
    device: KdeOutputDeviceV2,
    /// The number of its global, until Plasma 6.7.
    global: Option<u32>,
    name: String,
    is_described: bool,
    pub settings: Settings,
    /// The colour profile's source and its file.
    pub profile: (u32, String),
}

/// What a configuration was sent for.
#[derive(PartialEq)]
enum Purpose {
    Slider,
    Frame,
}

/// What the events act on.
#[derive(Default)]
pub(super) struct Heard {
    outputs: Vec<Output>,
    /// What KWin last asked of our brightness device, if that is still news.
    pub requested: Option<Steps>,
    /// Whether KWin has applied or refused our last setting, if that is still news.
    pub has_answered: bool,
}

pub(super) struct Outputs {
    heard: Listener<Heard>,
    management: KdeOutputManagementV2,
    brightness_devices: KdeExternalBrightnessV1,
    /// Our brightness device, and its highest step.
    ours: Option<(KdeExternalBrightnessDeviceV1, Steps)>,
}

impl Output {
    fn new(device: KdeOutputDeviceV2, global: Option<u32>) -> Self {
        let (name, is_described, settings, profile) = Default::default();
        Self { device, global, name, is_described, settings, profile }
    }
}

impl Heard {
    /// The names of those in HDR mode, and the panel's if it shows HDR content.
    pub fn hdr_outputs(&self, panel: &Target, panel_is_hdr: bool) -> Vec<String> {
        let in_hdr_mode = self.outputs.iter().filter(|output| output.is_described && output.settings.is_hdr);
        in_hdr_mode.chain(self.panel(panel).filter(|_| panel_is_hdr)).map(|output| output.name.clone()).collect()
    }

    pub fn panel(&self, panel: &Target) -> Option<&Output> {
        panel.pick(self.outputs.iter().filter(|output| output.is_described), |output| &output.name)
    }
}

impl Outputs {
    /// `None` before Plasma 6.3.
    pub fn new(client: &Client) -> Option<Self> {
        let heard = client.listener();
        let queue = heard.handle();
        let management: KdeOutputManagementV2 = client.bind(OLDEST, &queue)?;
        let brightness_devices = client.bind(1, &queue).filter(|_| management.version() == OLDEST)?;
        client.bind::<KdeOutputDeviceRegistryV2, _>(NEWEST, &queue);
        Some(Self { heard, management, brightness_devices, ours: None })
    }

    /// Handles the events that the client has read.
    pub fn catch_up(&mut self, client: &Client) -> Result<&mut Heard> {
        let queue = self.heard.handle();
        let outputs = &mut self.heard.state.outputs;
        let globals = client.globals_of::<KdeOutputDeviceV2>();
        outputs.retain(|output| output.global.is_none_or(|number| globals.contains(&number)));
        for number in globals {
            if outputs.iter().all(|output| output.global != Some(number)) {
                outputs.extend(client.bind_global(number, NEWEST, &queue).map(|it| Output::new(it, Some(number))));
            }
        }
        self.heard.catch_up()
    }

    /// KWin saves its settings each time.
    pub fn set_brightness(&self, client: &Client, panel: &Target, brightness: u32) -> Result<()> {
        if let Some(output) = self.heard.state.panel(panel) {
            let configuration = self.management.create_configuration(&self.heard.handle(), Purpose::Slider);
            configuration.set_brightness(&client.rebound(&output.device)?, brightness);
            configuration.apply();
        }
        Ok(())
    }

    /// KWin draws one for any configuration, even an empty one. It saves its settings too.
    pub fn ask_for_frame(&self) {
        self.management.create_configuration(&self.heard.handle(), Purpose::Frame).apply();
    }

    /// Offers to be the panel's backlight. KWin takes the first offer, and does not say whose that was.
    pub fn offer_backlight(&mut self, max: Steps) {
        // KWin would give a second offer to a second built-in screen.
        let is_sole = self.heard.state.outputs.iter().filter(|output| target::is_built_in(&output.name)).count() == 1;
        if self.ours.is_none() && is_sole {
            let device = self.brightness_devices.create_brightness_control(&self.heard.handle(), ());
            device.set_internal(1);
            self.ours = Some((device, Steps(0)));
        }
        if let Some((device, told)) = &mut self.ours
            && std::mem::replace(told, max) != max
        {
            device.set_max_brightness(max.0);
            device.commit();
        }
    }
}

on_event!(Heard, KdeOutputDeviceV2, (), |heard, sender, event, _, _| {
    let Some(output) = heard.outputs.iter_mut().find(|output| output.device == *sender) else { return };
    match event {
        device::Event::Name { value } => output.name = value,
        device::Event::Brightness { value } => output.settings.brightness = value.min(FULL),
        device::Event::Dimming { value } => output.settings.dimming = value.min(FULL),
        device::Event::AutoBrightness { value } => output.settings.is_automatic = value != 0,
        device::Event::HighDynamicRange { value } => output.settings.is_hdr = value != 0,
        device::Event::ColorProfileSource { value } => output.profile.0 = value,
        device::Event::IccProfilePath { value } => output.profile.1 = value,
        device::Event::Done => output.is_described = true,
        device::Event::Removed => {
            heard.outputs.retain(|output| output.device != *sender);
            sender.release();
        }
        _ => {}
    }
}, creates [device::EVT_MODE_OPCODE => (KdeOutputDeviceModeV2, ())]);

on_event!(Heard, KdeOutputDeviceRegistryV2, (), |heard, _, event, _, _| {
    if let registry::Event::Output { value } = event {
        heard.outputs.push(Output::new(value, None));
    }
}, creates [registry::EVT_OUTPUT_OPCODE => (KdeOutputDeviceV2, ())]);

on_event!(Heard, KdeOutputConfigurationV2, Purpose, |heard, sender, event, purpose, _| {
    if matches!(event, configuration::Event::Failed) {
        tracing::warn!("KWin refused our output configuration");
    }
    heard.has_answered |= *purpose == Purpose::Slider;
    sender.destroy();
});

on_event!(Heard, KdeExternalBrightnessDeviceV1, (), |heard, _, event, _, _| {
    if let brightness_device::Event::RequestedBrightness { value } = event {
        heard.requested = Some(Steps(value));
    }
});

delegate_noop!(Heard: ignore KdeOutputDeviceModeV2);
delegate_noop!(Heard: KdeOutputManagementV2);
delegate_noop!(Heard: KdeExternalBrightnessV1);
