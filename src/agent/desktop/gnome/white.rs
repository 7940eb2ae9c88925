//! The white for ordinary content on each output in HDR, which Mutter offers as a backlight from 49.

use std::collections::BTreeMap;

use anyhow::Result;
use bus::peer::Signals;
use bus::{HdrWhite, OutputLight};
use optics::units::{Nits, Steps};
use zbus::Connection;

use super::brightness;
use super::display_config::{self, DisplayConfigProxy};
use crate::desktop::lights::{LightWrites, Lights};
use crate::desktop::slider::{Owner, Slider};
use crate::desktop::target::Target;

/// In percent of the usual white of 203 nits.
const LEAST: i32 = 10;
const MOST: i32 = 210;
const NITS_PER_STEP: f64 = 2.03;
/// The live value is known in whole percents of the range.
const COARSENESS: u32 = 2;
/// GNOME's own automatic brightness adds to each value, and one at the end of the range shows only a part of that.
const AIMS: u32 = 3;

pub(in crate::desktop) fn is_white(slider: &Slider) -> bool {
    (slider.least, slider.most) == (LEAST, MOST)
}

/// Ends only with the bus.
pub(crate) async fn run(bus: &Connection, lights: &Lights, mut orders: LightWrites) -> Result<()> {
    let (mut signals, mut writes) =
        (Signals::matching(bus, &brightness::rules()).await?, BTreeMap::<String, u32>::new());
    loop {
        let whites = whites(bus).await;
        let light = |slider: &Slider| {
            let [least, most] = [LEAST, MOST].map(|value| Nits(NITS_PER_STEP * f64::from(value)));
            OutputLight {
                white: Some(HdrWhite { least, most, fades_itself: false }),
                max: Steps(slider.steps()),
                value: Steps(slider.value.abs_diff(LEAST)),
                writes: writes.get(&slider.display).copied().unwrap_or(0),
            }
        };
        lights.show(whites.iter().map(|slider| (slider.display.clone(), light(slider))).collect());
        tokio::select! {
            biased;
            signal = signals.next() => drop(signal?),
            Some((name, step)) = orders.recv() => {
                if let Err(error) = set(bus, &name, LEAST.saturating_add_unsigned(step.0)).await {
                    tracing::warn!("Mutter refused to set the white of {name}: {error}");
                }
                writes.entry(name).and_modify(|count| *count = count.wrapping_add(1)).or_insert(1);
            }
        }
    }
}

async fn whites(bus: &Connection) -> Vec<Slider> {
    let mut whites = Vec::new();
    for mut slider in brightness::sliders(bus).await.into_iter().filter(is_white) {
        // `Backlight` does not follow the Shell's slider and keys.
        let live = brightness::live_position(bus, &slider.display).await;
        let live = live.map(|position| LEAST + (position * f64::from(slider.steps())).round() as i32);
        slider.value =
            live.filter(|live| live.abs_diff(slider.value) > COARSENESS).unwrap_or(slider.value).clamp(LEAST, MOST);
        if display_config::is_hdr(bus, &Target::Other(slider.display.clone())).await {
            whites.push(slider);
        }
    }
    whites
}

async fn set(bus: &Connection, connector: &str, wanted: i32) -> zbus::Result<()> {
    let (output, mut aim) = (Target::Other(connector.into()), wanted);
    let Some(Slider { owner: Owner::Mutter { serial }, .. }) = brightness::slider(bus, &output).await.filter(is_white)
    else {
        return Ok(());
    };
    for _ in 0..AIMS {
        aim = aim.clamp(LEAST, MOST);
        DisplayConfigProxy::new(bus).await?.set_backlight(serial, connector, aim).await?;
        match brightness::slider(bus, &output).await {
            Some(landed) if landed.value.abs_diff(wanted) > 1 => aim += wanted - landed.value.clamp(LEAST, MOST),
            _ => break,
        }
    }
    Ok(())
}
