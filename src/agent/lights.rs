//! Joins an output to the light that the desktop has for it, if any.

use anyhow::Result;
use optics::units::Steps;
use tokio::sync::watch;

use super::reporter::Reporter;
use crate::desktop::lights::Lights;
use crate::desktop::target::Target;

/// Ends only with the daemon or the desktop.
pub async fn serve(
    lights: &Lights,
    target: &Target,
    reporter: &Reporter<'_>,
    mut order: watch::Receiver<Steps>,
) -> Result<()> {
    let (target, mut found) = (target.clone().by_kernel_name(), lights.found.subscribe());
    loop {
        let own = target.pick(found.borrow_and_update().clone(), |(name, _)| name);
        reporter.update(|report| report.light = own.as_ref().map(|(_, light)| *light)).await?;
        tokio::select! {
            changed = found.changed() => changed?,
            changed = order.changed() => {
                changed?;
                own.into_iter().try_for_each(|(name, _)| lights.orders.send((name, *order.borrow_and_update())))?;
            }
        }
    }
}
