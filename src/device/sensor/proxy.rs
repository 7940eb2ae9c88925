//! iio-sensor-proxy. It signals changes only, so nothing here wakes in steady light.

use std::collections::HashMap;
use std::future::pending;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use bus::peer::{News, Service};
use optics::units::Lux;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use zbus::{Connection, Message, OwnedVariant};

use super::iio::PLAUSIBLE;

pub const NAME: &str = "net.hadess.SensorProxy";
pub const PATH: &str = "/net/hadess/SensorProxy";
const PROPERTIES: &str = "org.freedesktop.DBus.Properties";
/// The reply to a claim waits for the sensor's first reading, which may never come.
const REPLY_TIMEOUT: Duration = Duration::from_secs(3);
/// The waits before asking again after a refusal, which is what a claim gets while polkit is away.
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LAST_RETRY: Duration = Duration::from_secs(120);
/// The proxy hears of a device from udev when we do, and needs a moment to open it.
const SECOND_LOOK: Duration = Duration::from_secs(2);
/// The `vendor` unit is a percentage of the sensor's range. This spreads it over indoor light.
const LUX_PER_PERCENT: f64 = 10.0;

type Properties = HashMap<String, OwnedVariant>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    /// False until the first look at the bus is done.
    pub known: bool,
    pub has_sensor: bool,
    pub in_lux: bool,
    /// Why a proxy that runs is of no use.
    pub problem: Option<String>,
    claimed: bool,
    level: Option<f64>,
}

impl Status {
    pub fn light(&self) -> Option<Lux> {
        let unit = if self.in_lux { 1.0 } else { LUX_PER_PERCENT };
        self.level.filter(|_| self.claimed).map(|level| Lux(level * unit))
    }

    fn take_in(&mut self, properties: &Properties) {
        self.known = true;
        if let Some(Ok(has_sensor)) = properties.get("HasAmbientLight").map(bool::try_from) {
            self.has_sensor = has_sensor;
        }
        if let Some(Ok(unit)) = properties.get("LightLevelUnit").map(<&str>::try_from) {
            self.in_lux = unit == "lux";
        }
        let level = properties.get("LightLevel").and_then(|level| f64::try_from(level).ok());
        self.level = level.filter(|level| PLAUSIBLE.contains(level)).or(self.level);
    }
}

/// Keeps `status` true and the sensor claimed while `claim` says so, as the proxy comes and goes. Never returns.
pub async fn follow(bus: &Connection, mut claim: watch::Receiver<bool>, status: &watch::Sender<Status>) {
    let mut service = Service::follow(bus, NAME, PATH).await;
    service.next().await;
    loop {
        let peer = service.peer.clone();
        let obeying = async {
            match &peer {
                Some(peer) => {
                    Instance { bus, owner: &peer.owner, status, is_claim_unanswered: false.into() }
                        .obey(&mut claim)
                        .await
                }
                None => status.send_modify(|status| status.known = true),
            }
            pending().await
        };
        let listening = async {
            while let News::Signal(signal) = service.next().await {
                if let Ok((NAME, changed, _)) = signal.body().deserialize::<(&str, Properties, Vec<&str>)>() {
                    status.send_modify(|status| status.take_in(&changed));
                }
            }
        };
        // Replies go first, so that one never overwrites a newer signal.
        tokio::select! {
            biased;
            () = obeying => {}
            () = listening => {}
        }
        status.send_replace(Status { known: true, ..Status::default() });
    }
}

/// One run of the proxy. Calls go to its unique name, so they neither start it nor reach its successor.
struct Instance<'a> {
    bus: &'a Connection,
    owner: &'a str,
    status: &'a watch::Sender<Status>,
    is_claim_unanswered: AtomicBool,
}

impl Instance<'_> {
    async fn obey(&self, claim: &mut watch::Receiver<bool>) {
        let mut ever_claimed = false;
        loop {
            let wanted = *claim.borrow_and_update();
            ever_claimed |= wanted;
            let work = async {
                if wanted {
                    self.claim().await
                } else {
                    self.release(ever_claimed).await
                }
                pending().await
            };
            tokio::select! {
                () = work => {}
                changed = claim.changed() => if changed.is_err() { return },
            }
        }
    }

    async fn claim(&self) {
        let mut wait = FIRST_RETRY;
        let attempt = || async {
            self.refresh().await?;
            // The proxy answers a repeated claim at once, though its sensor has still given nothing.
            if self.is_claim_unanswered.swap(true, Relaxed) {
                self.call(NAME, "ReleaseLight", &()).await?;
            }
            self.call(NAME, "ClaimLight", &()).await?;
            self.is_claim_unanswered.store(false, Relaxed);
            self.refresh().await
        };
        while let Err(error) = attempt().await {
            self.complain(format!("iio-sensor-proxy refuses the light sensor: {error}"));
            sleep(wait).await;
            wait = LAST_RETRY.min(wait * 2);
        }
        self.status.send_modify(|status| {
            status.claimed = true;
            status.problem = None;
        });
    }

    async fn release(&self, ever_claimed: bool) {
        self.status.send_modify(|status| status.claimed = false);
        if ever_claimed && let Err(error) = self.call(NAME, "ReleaseLight", &()).await {
            tracing::debug!("cannot release the light sensor: {error}");
        }
        for wait in [Duration::ZERO, SECOND_LOOK] {
            sleep(wait).await;
            match self.refresh().await {
                Ok(()) => self.status.send_modify(|status| status.problem = None),
                Err(error) => self.complain(format!("cannot ask iio-sensor-proxy for its sensors: {error}")),
            }
        }
    }

    async fn refresh(&self) -> zbus::Result<()> {
        let properties = self.call(PROPERTIES, "GetAll", &NAME).await?.body().deserialize()?;
        self.status.send_modify(|status| status.take_in(&properties));
        Ok(())
    }

    /// A slow call is reported, so that sysfs can stand in, and is waited for as long as the connection allows.
    async fn call<B>(&self, interface: &str, method: &str, body: &B) -> zbus::Result<Message>
    where
        B: serde::Serialize + zbus::DynamicType,
    {
        let mut call = std::pin::pin!(self.bus.call_method(Some(self.owner), PATH, Some(interface), method, body));
        if let Ok(reply) = timeout(REPLY_TIMEOUT, &mut call).await {
            return reply;
        }
        self.complain("iio-sensor-proxy does not answer".into());
        call.await
    }

    fn complain(&self, problem: String) {
        self.status.send_modify(|status| {
            status.known = true;
            status.problem = Some(problem);
        });
    }
}
