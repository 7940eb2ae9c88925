//! The loop's dealings with the account of savings.

use bus::{BusError, SavingsCall};
use optics::backlight::StepMap;
use optics::power::account::Light;
use optics::power::estimate::Sample;

use super::{PANEL, Service};
use crate::daemon::savings::Usage;
use crate::device::battery::Discharge;
use crate::device::laptop::Laptop;

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn observe_savings(&mut self) {
        let (facts, view) = (&self.facts, self.panel());
        let (status, panel) = (view.status(), view.panel());
        let light =
            view.max_step().ok().zip(view.step()).filter(|_| view.is_on() && status.shade > 0.0).map(|(max, step)| {
                let shown = StepMap::new(panel, max).nits(step).0 / panel.max_nits.0;
                Light { full: shown / status.backlight_scale, shown }
            });
        let agent_pid = self.routes.agent.as_ref().map(|agent| agent.pid);
        let usage = Usage { light, on_battery: facts.on_battery, asleep: facts.asleep, agent_pid };
        self.savings.observe(self.now(), usage);
    }

    pub(super) fn on_savings(&mut self, call: SavingsCall) {
        let now = self.now();
        match call {
            SavingsCall::Account(reply) => _ = reply.send(Ok(self.savings.account(now).clone())),
            SavingsCall::ReadBattery(name, reply) => {
                let light = match self.measurer(PANEL, &name).map(drop).and_then(|()| self.savings.light_to_measure()) {
                    Ok(light) => light,
                    Err(error) => return drop(reply.send(Err(error))),
                };
                self.after(self.laptop.next_discharge(), move |_, read| {
                    let sample = read.map(|Discharge { seconds, watts }| Sample { seconds, watts, light });
                    _ = reply.send(sample.map_err(BusError::Failed));
                });
            }
            SavingsCall::StorePower(power, reply) => {
                let write = self.savings.write_power(now, power);
                self.after(write, move |service, written| {
                    _ = reply.send(written.map(|()| service.savings.set_power(power)).map_err(BusError::Failed));
                });
            }
        }
    }
}
