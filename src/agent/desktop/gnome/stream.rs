//! Histograms of a PipeWire video stream. Nothing of PipeWire runs before one is made.

use std::cell::RefCell;
use std::os::fd::OwnedFd;
use std::rc::Rc;

use anyhow::{Context, Result};
use optics::picture::{Analysis, Histogram, Picks, PixelFormat};
use pipewire::context::ContextRc;
use pipewire::loop_::Timeout;
use pipewire::main_loop::MainLoopRc;
use pipewire::spa::buffer::ChunkFlags;
use pipewire::spa::param::ParamType;
use pipewire::spa::param::format::{FormatProperties, MediaSubtype, MediaType};
use pipewire::spa::param::video::{VideoFormat, VideoInfoRaw};
use pipewire::spa::pod::serialize::PodSerializer;
use pipewire::spa::pod::{self, Pod};
use pipewire::spa::utils::{Direction, Fraction, SpaTypes};
use pipewire::stream::{StreamFlags, StreamListener, StreamRc, StreamState};
use tokio::io::unix::AsyncFd;

use crate::desktop::shm::Layout;
use crate::desktop::{Demand, News};
use nitsd::wake;

/// The fields are dropped in this order, as PipeWire needs.
pub(super) struct Stream {
    _listener: StreamListener<Rc<RefCell<Seen>>>,
    _stream: StreamRc,
    events: AsyncFd<OwnedFd>,
    main_loop: MainLoopRc,
    seen: Rc<RefCell<Seen>>,
}

#[derive(Default)]
struct Seen {
    video: VideoInfoRaw,
    analysis: Analysis,
    spent: std::time::Duration,
    latest: Option<Box<Histogram>>,
    unreported: bool,
    failure: Option<String>,
}

impl Stream {
    pub fn connect(node: u32) -> Result<Self> {
        pipewire::init();
        let main_loop = MainLoopRc::new(None)?;
        let core = ContextRc::new(&main_loop, None)?.connect_rc(None)?;
        let properties = pipewire::properties::properties! {
            "media.type" => "Video",
            "media.category" => "Capture",
            "media.role" => "Screen",
            // When the screen's node goes, the session manager must not hand us a camera instead.
            "node.dont-reconnect" => "true",
            "node.dont-fallback" => "true",
        };
        let stream = StreamRc::new(core, "nitsd-agent", properties)?;
        let seen = Rc::new(RefCell::new(Seen::default()));
        let listener = stream
            .add_local_listener_with_user_data(seen.clone())
            .state_changed(|_, seen, _, state| match state {
                StreamState::Error(reason) => seen.borrow_mut().failure = Some(reason),
                StreamState::Unconnected => seen.borrow_mut().failure = Some("it was disconnected".into()),
                _ => {}
            })
            .param_changed(|_, seen, id, format| {
                let seen = &mut *seen.borrow_mut();
                if let Some(Err(error)) =
                    format.filter(|_| id == ParamType::Format.as_raw()).map(|f| seen.video.parse(f))
                {
                    seen.failure = Some(error.to_string());
                }
            })
            .process(|stream, seen| {
                while let Some(mut buffer) = stream.dequeue_buffer() {
                    if let Some(plane) = buffer.datas_mut().first_mut() {
                        seen.borrow_mut().sample(plane);
                    }
                }
            })
            .register()?;
        let offer = offer()?;
        let mut offers = [Pod::from_bytes(&offer).context("the format offer is malformed")?];
        stream.connect(
            Direction::Input,
            Some(node),
            StreamFlags::AUTOCONNECT | StreamFlags::MAP_BUFFERS,
            &mut offers,
        )?;
        let events = wake::readable(main_loop.loop_().fd())?;
        Ok(Self { _listener: listener, _stream: stream, events, main_loop, seen })
    }

    /// Keeps the stream flowing, and returns when it meets the demand or fails.
    pub async fn news(&self, demand: Demand) -> News {
        loop {
            while self.main_loop.loop_().iterate(Timeout::None) > 0 {}
            if let Some(news) = self.seen.borrow_mut().report(demand) {
                return news;
            }
            match self.events.readable().await {
                Ok(mut ready) => ready.clear_ready(),
                Err(error) => return News::CaptureFailed(error.to_string()),
            }
        }
    }
}

impl Seen {
    fn sample(&mut self, plane: &mut pipewire::spa::buffer::Data) {
        let chunk = plane.chunk();
        // A buffer may carry nothing but news of the pointer.
        if chunk.size() == 0 || chunk.flags().contains(ChunkFlags::CORRUPTED) {
            return;
        }
        let (offset, stride, size) = (chunk.offset() as usize, chunk.stride().unsigned_abs(), self.video.size());
        let layout = Layout { width: size.width, height: size.height, stride, format: PixelFormat::Xrgb8888 };
        match layout.frame(plane.data().and_then(|bytes| bytes.get(offset..)).unwrap_or_default()) {
            Ok(frame) => {
                self.latest = Some(Box::new(self.analysis.of(&Picks::of(&frame))));
                self.spent += layout.copy_time();
                self.unreported = true;
            }
            Err(_) => self.failure = Some("a frame does not fit its buffer".into()),
        }
    }

    fn report(&mut self, demand: Demand) -> Option<News> {
        if let Some(reason) = self.failure.take() {
            return Some(News::CaptureFailed(format!("the PipeWire stream failed: {reason}")));
        }
        let due = demand == Demand::Now || demand == Demand::OnChange && self.unreported;
        let histogram = self.latest.as_ref().filter(|_| due)?.clone();
        self.unreported = false;
        Some(News::Frame(histogram, std::mem::take(&mut self.spent)))
    }
}

/// What Mutter has always offered in plain memory, at no more than five frames a second.
fn offer() -> Result<Vec<u8>> {
    let per_second = |num| Fraction { num, denom: 1 };
    let format = pod::object!(
        SpaTypes::ObjectParamFormat,
        ParamType::EnumFormat,
        pod::property!(FormatProperties::MediaType, Id, MediaType::Video),
        pod::property!(FormatProperties::MediaSubtype, Id, MediaSubtype::Raw),
        pod::property!(
            FormatProperties::VideoFormat,
            Choice,
            Enum,
            Id,
            VideoFormat::BGRx,
            VideoFormat::BGRx,
            VideoFormat::BGRA
        ),
        pod::property!(
            FormatProperties::VideoMaxFramerate,
            Choice,
            Range,
            Fraction,
            per_second(5),
            per_second(1),
            per_second(5)
        ),
    );
    Ok(PodSerializer::serialize(std::io::Cursor::new(Vec::new()), &pod::Value::Object(format))?.0.into_inner())
}
