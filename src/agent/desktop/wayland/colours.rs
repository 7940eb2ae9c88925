//! What an output's signal stands for, from wp_color_management.

use anyhow::Result;
use wayland_client::protocol::wl_output::WlOutput;
use wayland_client::{QueueHandle, WEnum, delegate_noop};
use wayland_protocols::wp::color_management::v1::client::{
    wp_color_management_output_v1::WpColorManagementOutputV1,
    wp_color_manager_v1::{TransferFunction, WpColorManagerV1},
    wp_image_description_info_v1::{self as information, WpImageDescriptionInfoV1},
    wp_image_description_v1::{self as description, WpImageDescriptionV1},
};

use super::client::{Client, Listener, on_event};

#[derive(Clone, Copy, Default)]
pub(in crate::desktop) struct Description {
    /// The light of the brightest signal, in nits.
    pub peak: Option<u32>,
    /// Whether it is coded for HDR, as PQ or HLG.
    pub is_hdr: bool,
}

#[derive(Default)]
struct Answers {
    arriving: Description,
    arrived: Vec<Description>,
    /// How many descriptions have been asked for and not yet given.
    awaited: u32,
}

pub(in crate::desktop) struct Colours {
    manager: Option<WpColorManagerV1>,
    watched: Option<WpColorManagementOutputV1>,
    answers: Listener<Answers>,
}

impl Colours {
    pub fn new(client: &Client) -> Self {
        let answers = client.listener();
        Self { manager: client.bind(1, &answers.handle()), watched: None, answers }
    }

    pub fn watch(&mut self, client: &Client, output: Option<&WlOutput>) {
        self.watched.take().iter().for_each(WpColorManagementOutputV1::destroy);
        // Answers that are on their way stay in the old queue.
        self.answers = client.listener();
        if let Some((manager, output)) = self.manager.as_ref().zip(output) {
            let queue = self.answers.handle();
            self.answers.state.ask(self.watched.insert(manager.get_output(output, &queue, ())), &queue);
        }
    }

    /// The descriptions among the events that the client has read, oldest first.
    pub fn catch_up(&mut self) -> Result<Vec<Description>> {
        Ok(std::mem::take(&mut self.answers.catch_up()?.arrived))
    }

    /// Whether a description is on its way.
    pub fn is_in_doubt(&self) -> bool {
        self.answers.state.awaited > 0
    }
}

impl Answers {
    fn ask(&mut self, output: &WpColorManagementOutputV1, queue: &QueueHandle<Self>) {
        self.awaited += 1;
        output.get_image_description(queue, ());
    }
}

on_event!(Answers, WpColorManagementOutputV1, (), |answers, sender, _, _, queue| {
    answers.ask(sender, queue);
});

on_event!(Answers, WpImageDescriptionV1, (), |answers, sender, event, _, queue| {
    if let description::Event::Ready { .. } = event {
        sender.get_information(queue, ());
    } else {
        answers.awaited = answers.awaited.saturating_sub(1);
    }
    sender.destroy();
});

on_event!(Answers, WpImageDescriptionInfoV1, (), |answers, _, event, _, _| {
    match event {
        information::Event::Luminances { max_lum, .. } => answers.arriving.peak = Some(max_lum),
        information::Event::TfNamed { tf: WEnum::Value(TransferFunction::St2084Pq | TransferFunction::Hlg) } => {
            answers.arriving.is_hdr = true;
        }
        information::Event::Done => {
            answers.arrived.push(std::mem::take(&mut answers.arriving));
            answers.awaited = answers.awaited.saturating_sub(1);
        }
        _ => {}
    }
});

delegate_noop!(Answers: ignore WpColorManagerV1);
