//! Says why a change that the daemon has taken does not show.

use super::client::DisplayState;
use super::status::Hold;
use super::target::Target;

/// `feature` is a key of `Degraded`.
pub fn tell(state: &DisplayState, feature: &str) {
    if let Some(why) = state.degraded.get(feature) {
        // Only the panel's object tells of the power.
        let place = if state.devices.contains_key("power") { String::new() } else { format!("{}: ", state.connector) };
        eprintln!("nitsctl: {place}the setting is kept, but {why}\n    {}", state.remedy(feature));
    }
}

/// For a mode that has just been switched on.
pub async fn check(target: &Target, feature: &str) -> anyhow::Result<()> {
    let state = target.state().await?;
    // With no panel, its object only passes the modes on.
    let is_passed_on = !state.is_present() && ["tone", "night-light"].contains(&feature);
    if is_passed_on {
        for (_, state) in Target::read_each(Target::every(&target.bus).await?, Target::state).await? {
            tell(&state, feature);
        }
    } else {
        tell(&state, feature);
    }
    let holding = |hold: &&Hold| match feature {
        "keyboard" => false,
        "room-white" => hold.covers("night-light"),
        "glare" => hold.covers(feature) || hold.covers("dimming"),
        _ => hold.covers(feature),
    };
    if let Some(hold) = Hold::list(target).await?.iter().find(holding) {
        eprintln!("nitsctl: the setting is kept, but there is a hold on {hold}");
    }
    Ok(())
}
