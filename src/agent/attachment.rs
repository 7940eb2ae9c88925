//! Joining a desktop to the daemon, and parting them.

use std::process::Child;
use std::time::Duration;

use anyhow::{Context, Result};
use bus::{BUS_NAME, BusError, LightChange, OutputReport, PANEL_OUTPUT, ROUTE_VERSION, RouteProxy};
use nitsd::agent_options::Options;
use tokio::sync::{Notify, mpsc, watch};
use tokio::time::{sleep, timeout};
use zbus::Connection;

use super::access::{DesktopAccess, DesktopKind};
use super::folder::{self, Folder};
use super::orders::Orders;
use super::outputs::Outputs;
use super::relay::Relay;
use super::reporter::Reporter;
use super::roster::{PARTING_TIME, Roster};
use super::rules::Rules;
use super::upgrade::Program;
use super::{focus, input, lights, seat};
use crate::desktop::brightness_service::ServiceNews;
use crate::desktop::discover::{Candidate, Desktop, Server};
use crate::desktop::gnome::extension::Line;
use crate::desktop::gnome::{Gnome, white};
use crate::desktop::lights::{LightWrites, Lights};
use crate::desktop::overlay::{Overlay, Record};
use crate::desktop::plasma::brightness::KWinBrightness;
use crate::desktop::plasma::{KWin, powerdevil};
use crate::desktop::target::Target;
use crate::desktop::x11::X11;
use crate::desktop::{Screen, brightness_service};

/// For the `Vacant` signal that follows a `Detach` to pass, so that it does not end the next attachment.
const SETTLING_TIME: Duration = Duration::from_millis(100);

pub struct Agent<'a> {
    pub options: Options,
    pub folder: &'a Folder,
    pub bus: &'a Connection,
    pub orders: &'a Orders,
    pub rules: Rules,
    pub has_desktop: &'a Notify,
    pub session_bus: Option<Connection>,
    pub guardian: Option<Child>,
}

pub enum Ending {
    NoDaemon,
    OtherVersion,
    NoDesktop(Vec<seat::DesktopChange>),
    Vacated,
}

impl Agent<'_> {
    /// Serves the daemon for as long as it and the desktop last.
    pub async fn attach(&mut self) -> Result<Ending> {
        let vacancies = self.orders.vacancy.subscribe();
        // By its unique name, so that no call of ours starts a daemon that was stopped, or reaches the next one.
        let Ok(owner) = zbus::fdo::DBusProxy::new(self.bus).await?.get_name_owner(BUS_NAME.try_into()?).await else {
            return Ok(Ending::NoDaemon);
        };
        let daemon = RouteProxy::builder(self.bus).destination(owner).build().await?;
        if self.session_bus.as_ref().is_none_or(Connection::is_closed) {
            self.session_bus = Connection::session().await.ok();
        }
        let panel = self.panel(String::new());
        let (desktop, session) =
            match seat::active_desktop(self.bus, self.session_bus.as_ref(), self.folder, &panel).await {
                Ok(found) => found,
                Err(changes) => return Ok(Ending::NoDesktop(changes)),
            };

        self.has_desktop.notify_one();
        let kind = self.way_to(&desktop).await?;
        let slider = match kind {
            DesktopKind::Plasma(_) => KWinBrightness::connect(&desktop.socket).await?,
            _ => None,
        };
        if vacancies.has_changed()? {
            return Ok(Ending::NoDesktop(Vec::new()));
        }

        let connector = match daemon.attach(ROUTE_VERSION, &desktop.name, &session).await.map_err(BusError::from) {
            Err(error) if is_about_version(&error) => return Ok(Ending::OtherVersion),
            answer => answer.context("the daemon refused this agent")?,
        };
        tracing::info!("serving {} at {}", desktop.name, desktop.socket.display());
        // Each relay opens a line of its own.
        drop(desktop.server);
        let (socket, folder, focus) = (&desktop.socket, &self.folder.ours, Default::default());
        let access = DesktopAccess { kind, socket, folder, options: &self.options, focus };
        let (lights, writes) = Lights::new();
        let outputs = Outputs { roster: Roster::new(&daemon), orders: self.orders, access: &access, lights };
        let panel = async {
            let outcome = self.serve_panel(&outputs, self.panel(connector), slider, writes, vacancies).await;
            outputs.roster.part().await;
            outcome
        };
        let effect = async {
            let DesktopKind::Plasma(kwin) = &access.kind else { return Ok(()) };
            kwin.effect.serve(access.folder, &access.focus, self.session_bus.as_ref()).await
        };
        let outcome = tokio::select! {
            biased;
            Err(error) = effect => {
                outputs.roster.part().await;
                Err(error)
            }
            (outcome, ()) = async { tokio::join!(panel, outputs.serve()) } => outcome,
        };
        sleep(SETTLING_TIME).await;
        outcome.map(|()| Ending::Vacated)
    }

    /// Serves the panel, with its light and the person's input. The attachment lasts as long as this does.
    async fn serve_panel(
        &self,
        outputs: &Outputs<'_>,
        panel: Target,
        slider: Option<KWinBrightness>,
        writes: LightWrites,
        mut vacancies: watch::Receiver<()>,
    ) -> Result<()> {
        let access = outputs.access;
        let (mut orders, light_orders, steps) = self.orders.subscribe(PANEL_OUTPUT);
        let mut report = OutputReport::default();
        let is_gnome = matches!(access.kind, DesktopKind::Gnome(_));
        report.facts.sharing.explains_writes = is_gnome;
        let reporter = Reporter::start(outputs.roster.daemon, PANEL_OUTPUT, report).await?;
        let ((line, for_screen, for_slider), (news, mut heard)) = (Line::new(), mpsc::unbounded_channel());
        let profile_news = news.clone();
        let watch_profiles = async {
            let tell = || _ = profile_news.send(ServiceNews::Light(LightChange::ByProfile));
            Some(powerdevil::watch_profiles(self.session_bus.as_ref()?, tell).await)
        };
        let follow_slider = async {
            Some(match (slider, &access.kind) {
                (Some(slider), DesktopKind::Plasma(kwin)) => {
                    let tell_claim = async |claim| reporter.update(|report| report.facts.sharing.claim = claim).await;
                    slider
                        .run(&panel, light_orders, (&outputs.lights, writes), &kwin.hdr_outputs, news, tell_claim)
                        .await
                }
                _ => {
                    let bus = self.session_bus.as_ref()?;
                    tokio::select! {
                        outcome = brightness_service::run(bus, &panel, light_orders, for_slider, news) => outcome,
                        outcome = white::run(bus, &outputs.lights, writes), if is_gnome => outcome,
                    }
                }
            })
        };
        let pass_news_on = async {
            while let Some(news) = heard.recv().await {
                reporter.pass_on(news).await?;
            }
            Ok(())
        };
        let may_be_gnome = matches!(access.kind, DesktopKind::Gnome(_) | DesktopKind::X11 { .. });
        let until = async {
            tokio::select! {
                _ = vacancies.changed() => Ok(()),
                Err(error) = input::report(outputs) => Err(error),
                Err(error) = focus::report(outputs, &self.rules) => Err(error),
                Some(Err(error)) = follow_slider => Err(error),
                Some(Err(error)) = watch_profiles => Err(error.into()),
                Err(error) = lights::serve(&outputs.lights, &panel, &reporter, steps) => Err(error),
                Err(error) = pass_news_on => Err(error),
                Err(error) = line.serve(access.folder, &access.focus), if may_be_gnome => Err(error),
            }
        };
        access.serve(Relay::new(&outputs.roster, &reporter, panel.clone()), &mut orders, for_screen, until).await
    }

    /// The daemon is of another version. Returns unless an upgrade has installed another agent, which takes our place.
    pub fn stand_down(&mut self) -> Result<()> {
        let program = Program::own()?;
        if !program.is_replaced() {
            tracing::info!("the daemon is not of version {ROUTE_VERSION}, so this agent waits for the next one");
            return Ok(());
        }
        // The new program would not know of this child, and would leave it a zombie.
        self.guardian.take().map(|mut guardian| guardian.wait()).transpose()?;
        tracing::info!("making way for the new {}", program.path.display());
        Err(program.exec()).with_context(|| format!("cannot start {}", program.path.display()))
    }

    fn panel(&self, connector: String) -> Target {
        self.options.output.clone().map_or(Target::Connector(connector), Target::Chosen)
    }

    async fn way_to(&mut self, desktop: &Desktop) -> Result<DesktopKind> {
        let has_guardian = self.guardian.as_mut().is_some_and(|guardian| matches!(guardian.try_wait(), Ok(None)));
        if matches!(desktop.server, Server::X11(_) | Server::Gnome(_)) && !has_guardian {
            self.guardian = Some(folder::start_guardian().context("cannot start /bin/sh to guard the LUT")?);
        }
        Ok(match desktop.server {
            Server::Wayland(_) => DesktopKind::Wayland { name: desktop.name.clone() },
            Server::Plasma(_) => DesktopKind::Plasma(KWin::default()),
            Server::X11(_) => {
                DesktopKind::X11 { authorities: self.folder.authorities(self.session_bus.as_ref()).await }
            }
            Server::Gnome(_) => {
                DesktopKind::Gnome(self.session_bus.clone().context("cannot reach GNOME's session bus")?)
            }
        })
    }
}

/// A daemon of another version says so, or does not understand the call.
fn is_about_version(error: &BusError) -> bool {
    match error {
        BusError::ZBus(zbus::Error::FDO(error)) => matches!(**error, zbus::fdo::Error::InvalidArgs(_)),
        error => matches!(error, BusError::Unavailable(_)),
    }
}

/// Gives the user's ramp back on each desktop that still shows a LUT of an agent that is no more.
pub async fn restore(folder: &Folder) -> Result<()> {
    for record in Record::all(&folder.ours) {
        let Some(overlay) = Overlay::reopen(&record)? else {
            continue;
        };
        let Ok(candidate) = Candidate::reach(&record.socket).await else {
            continue;
        };
        let restored = async {
            let session_bus = Connection::session().await;
            let authorities = folder.authorities(session_bus.as_ref().ok()).await;
            let target = Target::Chosen(record.output);
            match candidate.identify(&authorities).await?.server {
                Server::X11(server) => X11::new(*server, overlay, target)?.show(None).await,
                Server::Gnome(_) => {
                    Gnome::new(&session_bus?, overlay, target, Line::new().1, false).await?.show(None).await
                }
                Server::Wayland(_) | Server::Plasma(_) => Ok(Ok(())),
            }
        };
        let failed = || format!("cannot give the LUT back to the desktop at {}", record.socket.display());
        timeout(2 * PARTING_TIME, restored).await.with_context(failed)?.with_context(failed)?.ok();
    }
    Ok(())
}
