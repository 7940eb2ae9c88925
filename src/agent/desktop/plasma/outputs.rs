//! KWin's settings for its outputs, and our place among its brightness devices.

use std::collections::BTreeMap;

use anyhow::Result;
use bus::{HdrWhite, OutputLight};
use optics::units::{Nits, Steps};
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
/// Capabilities: the slider acts, and the monitor has been driven over DDC/CI.
const BRIGHTNESS: u32 = 0x80;
const DDC_CI: u32 = 0x200;
/// KWin's white in HDR with the slider at 0.
const LEAST_WHITE: u32 = 5;
/// What nearly every monitor counts up to.
const MONITOR_STEPS: u32 = 100;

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
    /// The white for ordinary content in HDR with the slider at full, in nits.
    reference: u32,
    capabilities: u32,
    /// It is told from Plasma 6.4.
    allows_ddc: Option<bool>,
    writes: u32,
}

/// What a configuration was sent for.
#[derive(PartialEq)]
enum Purpose {
    Slider,
    /// With the output's name.
    Light(String),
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
        let (name, is_described, settings, profile, reference, capabilities, allows_ddc, writes) = Default::default();
        Self { device, global, name, is_described, settings, profile, reference, capabilities, allows_ddc, writes }
    }

    fn steps(&self) -> u32 {
        if self.settings.is_hdr { FULL } else { MONITOR_STEPS }
    }

    /// `was_driven` tells whether a monitor has ever been PowerDevil's, where KWin does not.
    fn light(&self, was_driven: impl FnOnce() -> bool) -> Option<OutputLight> {
        let is_driven = || self.allows_ddc.map_or_else(was_driven, |allows| allows && self.capabilities & DDC_CI != 0);
        let [least, most] = [LEAST_WHITE, self.reference.min(10_000)].map(|nits| Nits(nits.into()));
        let white = self.settings.is_hdr.then_some(HdrWhite { least, most, fades_itself: true });
        let is_settable = if white.is_some() { most > least } else { !target::is_built_in(&self.name) && is_driven() };
        let value = Steps((self.settings.brightness * self.steps() + FULL / 2) / FULL);
        let light = OutputLight { white, max: Steps(self.steps()), value, writes: self.writes };
        (self.is_described && self.capabilities & BRIGHTNESS != 0 && is_settable).then_some(light)
    }
}

impl Heard {
    /// The names of those in HDR mode, and the panel's if it shows HDR content.
    pub fn hdr_outputs(&self, panel: &Target, panel_is_hdr: bool) -> Vec<String> {
        let in_hdr_mode = self.outputs.iter().filter(|output| output.is_described && output.settings.is_hdr);
        in_hdr_mode.chain(self.panel(panel).filter(|_| panel_is_hdr)).map(|output| output.name.clone()).collect()
    }

    pub fn lights(&self, mut was_driven: impl FnMut(&str) -> bool) -> BTreeMap<String, OutputLight> {
        let named = |output: &Output| Some((output.name.clone(), output.light(|| was_driven(&output.name))?));
        self.outputs.iter().filter_map(named).collect()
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
        self.heard
            .state
            .panel(panel)
            .map_or(Ok(()), |output| self.configure(client, output, brightness, Purpose::Slider))
    }

    /// The same for one of [`Heard::lights`].
    pub fn set_light(&self, client: &Client, name: String, step: Steps) -> Result<()> {
        let Some(output) = self.heard.state.outputs.iter().find(|output| output.name == name) else { return Ok(()) };
        self.configure(client, output, step.0.min(output.steps()) * FULL / output.steps(), Purpose::Light(name))
    }

    fn configure(&self, client: &Client, output: &Output, brightness: u32, purpose: Purpose) -> Result<()> {
        let configuration = self.management.create_configuration(&self.heard.handle(), purpose);
        configuration.set_brightness(&client.rebound(&output.device)?, brightness);
        configuration.apply();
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
        device::Event::SdrBrightness { value } => output.reference = value,
        device::Event::Capabilities { value } => output.capabilities = value,
        device::Event::DdcCiAllowed { value } => output.allows_ddc = Some(value != 0),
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
    for output in
        heard.outputs.iter_mut().filter(|output| matches!(purpose, Purpose::Light(name) if *name == output.name))
    {
        output.writes = output.writes.wrapping_add(1);
    }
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
