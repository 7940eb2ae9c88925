//! Pairs the desktop's outputs with the kernel's connectors. X11 drivers and Mutter have names of their own for them.

use crate::device::laptop::{Screen, ScreenLight};

#[derive(Clone)]
pub struct DesktopOutput {
    pub name: String,
    /// Empty if the desktop does not give it.
    pub edid: Vec<u8>,
}

/// Each screen with its output's name, if it has one. An output that the kernel does not know is a screen too.
pub fn pair(screens: &[Screen], outputs: &[DesktopOutput]) -> Vec<(Screen, Option<String>)> {
    type Test = fn(&Screen, &DesktopOutput) -> bool;
    // NVIDIA counts from 0, so under X11 a name proves nothing while there is an EDID to go by.
    let tests: [Test; 3] = [
        |screen, output| has_its_edid(screen, output) && has_its_name(screen, output),
        has_its_edid,
        |screen, output| (output.edid.is_empty() || screen.edid.is_empty()) && has_its_name(screen, output),
    ];
    let mut pairs: Vec<_> = screens.iter().map(|screen| (screen.clone(), None)).collect();
    let mut unpaired = outputs.to_vec();
    for fits in tests {
        for (screen, paired) in pairs.iter_mut().filter(|(_, paired)| paired.is_none()) {
            *paired = unpaired.iter().position(|output| fits(screen, output)).map(|index| unpaired.remove(index).name);
        }
    }
    for DesktopOutput { name, edid } in unpaired {
        if pairs.iter().all(|(screen, _)| screen.connector != name) {
            pairs.push((
                Screen { connector: name.clone(), edid, is_lit: true, light: ScreenLight::Unknown },
                Some(name),
            ));
        }
    }
    pairs
}

fn has_its_edid(screen: &Screen, output: &DesktopOutput) -> bool {
    screen.edid.first_chunk::<128>().is_some_and(|base_block| output.edid.starts_with(base_block))
}

fn has_its_name(screen: &Screen, output: &DesktopOutput) -> bool {
    output.name == screen.connector || output.name == screen.connector.replace("HDMI-A-", "HDMI-")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each is a name, and the byte that fills its EDID. The result has the name of each screen and of its output.
    fn paired(screens: &[(&str, Option<u8>)], outputs: &[(&str, Option<u8>)]) -> Vec<String> {
        let edid = |fill: Option<u8>| fill.map_or(vec![], |fill| vec![fill; 128]);
        let screen = |&(name, fill): &(&str, _)| Screen {
            connector: name.into(),
            edid: edid(fill),
            is_lit: true,
            light: ScreenLight::Backlight(None),
        };
        let output = |&(name, fill): &(&str, _)| DesktopOutput { name: name.into(), edid: edid(fill) };
        let pairs =
            pair(&screens.iter().map(screen).collect::<Vec<_>>(), &outputs.iter().map(output).collect::<Vec<_>>());
        let named =
            |(it, output): (Screen, Option<String>)| format!("{} {}", it.connector, output.unwrap_or("-".into()));
        pairs.into_iter().map(named).collect()
    }

    #[test]
    fn each_desktops_names_lead_to_the_right_screen() {
        let desk = [("DP-1", Some(1)), ("DP-2", Some(2)), ("HDMI-A-1", Some(3))];
        let mutter = [("HDMI-1", None), ("DP-2", None), ("Meta-0", None)];
        assert_eq!(paired(&desk, &mutter), ["DP-1 -", "DP-2 DP-2", "HDMI-A-1 HDMI-1", "Meta-0 Meta-0"]);
        let nvidia = [("DP-0", Some(1)), ("DP-1", Some(2)), ("HDMI-0", Some(3))];
        assert_eq!(paired(&desk, &nvidia), ["DP-1 DP-0", "DP-2 DP-1", "HDMI-A-1 HDMI-0"]);
        let twins = [("DP-1", Some(1)), ("DP-2", Some(1))];
        assert_eq!(paired(&twins, &[("DP-2", Some(1)), ("DP-1-1", Some(1))]), ["DP-1 DP-1-1", "DP-2 DP-2"]);
    }
}
