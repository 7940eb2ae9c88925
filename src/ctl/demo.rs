//! `nitsctl demo`: the real daemon on a private bus, with a simulated laptop.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, bail};
use bus::proxies::{CalibrationProxy, SimulatorProxy};
use formats::description::Description;
use image::RgbImage;
use optics::lut::Lut;
use optics::units::Nits;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{Instant, sleep};
use zbus::Connection;

use super::client::{DisplayState, rounded};
use super::target::Target;
use super::{plot, preview};
use crate::device::simulated::SCREEN;
use crate::device::simulated::scenes::Scene;

/// From a dark room to sunlight, with the picture to show where the user gives none.
const TOUR: [(&str, f64, Scene); 5] = [
    ("a dark room", 2.0, Scene::Night),
    ("a living room", 60.0, Scene::Dusk),
    ("an office", 400.0, Scene::Document),
    ("by a window", 3000.0, Scene::Terminal),
    ("sunlight", 20_000.0, Scene::Dusk),
];
/// The stops whose pictures are kept: one shows the dimming, and one the tone curve.
const KEPT_STOPS: [usize; 2] = [1, 4];
const LOOK_INTERVAL: Duration = Duration::from_millis(100);
const LONGEST_STOP: Duration = Duration::from_secs(8);

/// Watch nitsd drive a simulated laptop from a dark room to sunlight; no real device is touched
#[derive(clap::Args)]
pub struct Args {
    /// PNG, JPEG or WebP files to show in place of the built-in pictures
    images: Vec<PathBuf>,
    /// Where to leave the before-and-after picture
    #[arg(long, value_name = "FILE", default_value = "nitsd-demo.png")]
    out: PathBuf,
    /// Skip the tour, and leave the simulated laptop running until Ctrl-C, for busctl or a settings panel
    #[arg(long, conflicts_with = "images")]
    keep: bool,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    formats::picture::Encoding::of(&args.out).with_context(|| args.out.display().to_string())?;
    let images = args.images.iter().map(|path| plot::load_opaque(path)).collect::<anyhow::Result<Vec<_>>>()?;
    let mut rig = Rig::start().await?;
    let work = async {
        if !args.keep {
            return tour(&rig.bus, &images, &args.out).await;
        }
        println!("export DBUS_SYSTEM_BUS_ADDRESS={}", rig.address);
        eprintln!("The simulated laptop is running. With the line above in another shell, try:\n");
        eprintln!("  nitsctl status\n  busctl introspect org.nitsd.Daemon1 /org/nitsd/display/auto");
        eprintln!("  busctl call org.nitsd.Daemon1 /org/nitsd org.nitsd.Simulator1 SetLux d 20000\n\nCtrl-C stops it.");
        bail!("the simulated laptop stopped: {}", rig.daemon.wait().await?)
    };
    tokio::select! {
        biased;
        _ = interrupt.recv() => Ok(()),
        _ = terminate.recv() => Ok(()),
        outcome = work => outcome,
    }
}

/// Dropping it ends both programs.
struct Rig {
    bus: Connection,
    address: String,
    daemon: Child,
    _bus_daemon: Child,
    _folder: tempfile::TempDir,
}

impl Rig {
    async fn start() -> anyhow::Result<Self> {
        let folder = tempfile::tempdir()?;
        let config = folder.path().join("bus.conf");
        let policy = r#"<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>"#;
        std::fs::write(
            &config,
            format!("<busconfig><listen>unix:dir={}</listen>{policy}</busconfig>", folder.path().display()),
        )?;
        let mut bus_daemon = Command::new("dbus-daemon")
            .args(["--nofork", "--print-address", "--config-file"])
            .arg(config)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .kill_on_drop(true)
            .spawn()
            .context("cannot run dbus-daemon, which Debian has in the package of that name")?;
        let printed = bus_daemon.stdout.take().context("dbus-daemon has no output")?;
        let address = BufReader::new(printed).lines().next_line().await?.context("dbus-daemon did not start")?;
        let bus = zbus::connection::Builder::address(address.as_str()).build().await?;

        let program = std::env::current_exe()?.with_file_name("nitsd");
        let mut daemon = Command::new(&program)
            .args(["--simulate", "--state-dir"])
            .arg(folder.path())
            .env("DBUS_SYSTEM_BUS_ADDRESS", &address)
            .env("NITSD_LOG", "warn")
            .kill_on_drop(true)
            .spawn()
            .with_context(|| format!("cannot run {}", program.display()))?;
        while Target::panel(&bus).state().await.is_err() {
            if let Some(status) = daemon.try_wait()? {
                bail!("nitsd did not start: {status}");
            }
            sleep(LOOK_INTERVAL).await;
        }
        SimulatorProxy::new(&bus).await?.set_on_battery(true).await?;
        Ok(Self { bus, address, daemon, _bus_daemon: bus_daemon, _folder: folder })
    }
}

async fn tour(bus: &Connection, images: &[RgbImage], out: &Path) -> anyhow::Result<()> {
    let laptop = SimulatorProxy::new(bus).await?;
    let mut terminal = std::io::stdout();
    writeln!(terminal, "A simulated 400-nit laptop on battery, driven by the real daemon.\n")?;
    writeln!(terminal, "{:<15}{:<10}{:>8}{:>7}{:>17}", "Room", "Picture", "Lux", "Nits", "Backlight saved")?;
    let (stops, mut kept) = (TOUR.len().max(images.len()), Vec::new());
    for stop in 0..stops {
        let (room, lux, scene) = TOUR[stop * TOUR.len() / stops];
        let (name, picture) = match images {
            [] => (scene.name().to_owned(), scene.draw(SCREEN.0, SCREEN.1)),
            _ => (format!("image {}", stop % images.len() + 1), plot::fitted(&images[stop % images.len()], 1920, 1200)),
        };
        // Each stop stands for a later time of day, so the last picture must not be remembered.
        Target::panel(bus).set("Dimming", "off").await?;
        laptop.show_pixels(picture.width(), picture.height(), picture.as_raw()).await?;
        laptop.set_lux(lux).await?;
        Target::panel(bus).set("Dimming", "auto").await?;
        let state = settled(bus, &laptop, lux).await?;
        let (shown_lux, nits) = (rounded(state.ambient_lux.unwrap_or(lux)), rounded(state.brightness));
        writeln!(terminal, "{room:<15}{name:<10}{shown_lux:>8}{nits:>7}{:>16.0}%", state.percent_saved())?;
        if KEPT_STOPS.map(|kept| kept * (stops - 1) / (TOUR.len() - 1)).contains(&stop) {
            let caption = format!("{room}: {shown_lux} lux, {nits} nits");
            kept.push(plot::captioned(&caption, &before_and_after(bus, &laptop, &picture).await?));
        }
    }
    plot::save(out, plot::grid(1, &kept))?;
    Ok(writeln!(terminal, "\nBefore and after: {}", bus::text::printable(&out.display().to_string(), usize::MAX))?)
}

/// Waits until the daemon has taken in the room and the panel has stopped changing.
async fn settled(bus: &Connection, laptop: &SimulatorProxy<'_>, lux: f64) -> anyhow::Result<DisplayState> {
    let (deadline, mut last, mut still_looks) = (Instant::now() + LONGEST_STOP, None, 0);
    loop {
        sleep(LOOK_INTERVAL).await;
        let (state, panel) = (Target::panel(bus).state().await?, laptop.read().await?);
        let has_room = state.ambient_lux.is_some_and(|seen| (seen / lux - 1.0).abs() < 0.2);
        still_looks = if last.replace(panel.clone()) == Some(panel) && has_room { still_looks + 1 } else { 0 };
        if still_looks >= 4 || Instant::now() > deadline {
            return Ok(state);
        }
    }
}

async fn before_and_after(
    bus: &Connection,
    laptop: &SimulatorProxy<'_>,
    picture: &RgbImage,
) -> anyhow::Result<RgbImage> {
    let Description { panel, appearance, .. } = super::client::describe(&CalibrationProxy::new(bus).await?).await?;
    let (_, _, backlight, lut, ..) = laptop.read().await?;
    Ok(preview::comparison(
        picture,
        &panel,
        &appearance,
        &Lut::from_flat(&lut).unwrap_or_else(Lut::identity),
        Nits(backlight),
    ))
}
