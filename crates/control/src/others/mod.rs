//! The displays other than the built-in panel: monitors and further built-in screens.
//!
//! Each is set by hand, or follows a lead: the panel's level, or the room while the panel is not lit. None is dimmed for
//! its content, so no backlight here depends on a LUT.

mod display;
mod drive;
pub(super) mod events;
pub(super) mod memory;
pub(super) mod preference;
mod ration;
mod report;

use std::collections::BTreeMap;
use std::time::Duration;

pub use self::display::OtherDisplay;
pub use self::events::{DisplayKind, OtherAction, OtherEvent, OtherSetup};
pub use self::memory::OtherMemory;
pub use self::preference::{Guidance, Lead};
use self::ration::Ration;
use super::events::{Action, Event};
use super::situation::Situation;
use super::time::Time;

/// Displays that are remembered while unplugged. The state file has a size limit.
const MOST_ABSENT: usize = 12;

pub struct Others {
    present: BTreeMap<String, OtherDisplay>,
    /// The last to leave comes first. Unplugging a monitor does not renew its ration.
    absent: Vec<(OtherMemory, Ration)>,
}

impl Others {
    pub fn new(memories: Vec<OtherMemory>) -> Self {
        Self { present: BTreeMap::new(), absent: memories.into_iter().map(|it| (it, Ration::default())).collect() }
    }

    pub fn get(&self, connector: &str) -> Option<&OtherDisplay> {
        self.present.get(connector)
    }

    pub fn each(&mut self) -> impl Iterator<Item = &mut OtherDisplay> {
        self.present.values_mut()
    }

    pub fn tell(&mut self, shared: Situation, connector: String, event: OtherEvent) {
        match (event, self.present.get_mut(&connector)) {
            (OtherEvent::Found(setup), None) => {
                let known = self.absent.iter().position(|(memory, _)| memory.identity == setup.identity);
                let (memory, ration) = match known {
                    Some(index) => self.absent.remove(index),
                    None => (OtherMemory::new(&setup, shared.choices), Ration::default()),
                };
                self.present.insert(connector, OtherDisplay::new(shared, *setup, memory, ration));
            }
            (OtherEvent::Gone, _) => {
                let gone = self.present.remove(&connector).filter(OtherDisplay::is_worth_remembering);
                self.absent.splice(..0, gone.map(OtherDisplay::leave));
                self.absent.truncate(MOST_ABSENT);
            }
            (event, Some(display)) => display.tell(shared, event),
            (_, None) => {}
        }
    }

    /// The controller's clock stands still while the machine sleeps.
    pub fn credit_sleep(&mut self, length: Duration) {
        let absent = self.absent.iter_mut().map(|(_, ration)| ration);
        self.present.values_mut().map(OtherDisplay::ration).chain(absent).for_each(|ration| ration.credit(length));
    }

    pub fn needs_light(&self, shared: Situation, has_panel_lead: bool) -> bool {
        self.present.values().any(|display| display.needs_light(shared, has_panel_lead))
    }

    /// Returns when there is more to do.
    pub fn settle(&mut self, shared: Situation, guidance: Guidance, actions: &mut Vec<Action>) -> Option<Time> {
        let settle = |(connector, display): (&String, &mut OtherDisplay)| {
            let mut own = Vec::new();
            let wake = display.settle(shared, guidance, &mut own);
            actions.extend(own.into_iter().map(|action| Action::Other { connector: connector.clone(), action }));
            actions.extend(display.take_news().then_some(Action::Save));
            wake
        };
        self.present.iter_mut().filter_map(settle).min()
    }

    pub fn memories(&self) -> Vec<OtherMemory> {
        let present = self.present.values().filter(|display| display.is_worth_remembering());
        present.map(OtherDisplay::memory).chain(self.absent.iter().map(|(memory, _)| memory)).cloned().collect()
    }

    pub fn events_so_far(&self) -> impl Iterator<Item = Event> {
        self.present.iter().flat_map(|(connector, display)| {
            display.events_so_far().map(|event| Event::Other { connector: connector.clone(), event })
        })
    }
}
