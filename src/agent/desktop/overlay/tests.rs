use futures_util::FutureExt;

use super::*;

struct Crtc {
    ramp: Ramp,
    writes: u32,
    deaf: bool,
}

impl Slot for Crtc {
    const MAY_BE_PUT_BACK: bool = true;

    async fn read(&mut self) -> Result<Ramp> {
        Ok(self.ramp.clone())
    }

    async fn write(&mut self, ramp: &Ramp) -> Result<Option<Ramp>> {
        self.writes += 1;
        Ok((!self.deaf).then(|| {
            self.ramp = ramp.clone();
            ramp.clone()
        }))
    }
}

struct Rig {
    folder: tempfile::TempDir,
    overlay: Option<Overlay>,
    crtc: Crtc,
    now: Instant,
}

impl Rig {
    fn new(ramp: Ramp) -> Self {
        let crtc = Crtc { ramp, writes: 0, deaf: false };
        Self { folder: tempfile::tempdir().unwrap(), overlay: None, crtc, now: Instant::now() }
    }

    fn open(&self) -> Option<Overlay> {
        Overlay::open(self.folder.path(), Path::new("/tmp/.X11-unix/X0"), &Target::Chosen("eDP-1".into())).unwrap()
    }

    fn show(&mut self, lut: Option<&Lut>, expected: Expected) -> Ability {
        self.overlay = self.overlay.take().or_else(|| self.open());
        let overlay = self.overlay.as_mut().unwrap();
        overlay.show(&mut self.crtc, "eDP-1", lut, expected, self.now).now_or_never().unwrap().unwrap()
    }
}

fn lift() -> Lut {
    Lut::from_levels(|code, _| (code as f64 / 200.0).min(1.0))
}

fn tinted(blue: u16) -> Ramp {
    Lut::identity().resampled(1024, Some(&[[0; 3], [65535, 65535, blue]]))
}

#[test]
fn composes_once_and_gives_the_users_ramp_back() {
    let mut rig = Rig::new(tinted(30000));
    for _ in 0..3 {
        assert_eq!(rig.show(Some(&lift()), Expected::Nothing), Ok(()));
    }
    assert_eq!((&rig.crtc.ramp, rig.crtc.writes), (&lift().resampled(1024, Some(&tinted(30000))), 1));
    assert!(rig.open().is_none(), "a second process keeps out");
    rig.show(None, Expected::Nothing).unwrap();
    assert_eq!((rig.crtc.ramp, Record::all(rig.folder.path()).len()), (tinted(30000), 0));
}

#[test]
fn a_ramp_of_ours_that_comes_with_another_outputs_crtc_is_not_taken_for_the_users() {
    let mut rig = Rig::new(tinted(30000));
    rig.show(Some(&lift()), Expected::Nothing).unwrap();
    rig.overlay =
        Overlay::open(rig.folder.path(), Path::new("/tmp/.X11-unix/X0"), &Target::Other("DP-1.1".into())).unwrap();
    rig.show(Some(&lift()), Expected::Reset).unwrap();
    assert_eq!(rig.crtc.ramp, lift().resampled(1024, Some(&tinted(30000))));
    rig.show(None, Expected::Nothing).unwrap();
    assert_eq!(rig.crtc.ramp, tinted(30000));
}

#[test]
fn after_a_crash_tells_its_own_ramp_from_a_newer_one() {
    for (set_since, restored) in [(None, tinted(30000)), (Some(tinted(40000)), tinted(40000))] {
        let mut rig = Rig::new(tinted(30000));
        for _ in 0..2 {
            rig.show(Some(&lift()), Expected::Nothing).unwrap();
            rig.overlay = None;
        }
        rig.crtc.ramp = set_since.unwrap_or(rig.crtc.ramp);
        rig.show(None, Expected::Nothing).unwrap();
        assert_eq!(rig.crtc.ramp, restored);
    }
}

#[test]
fn a_reset_by_the_driver_loses_neither_ramp() {
    let mut rig = Rig::new(tinted(30000));
    rig.show(Some(&lift()), Expected::Nothing).unwrap();
    let composed = rig.crtc.ramp.clone();
    for _ in 0..5 {
        rig.crtc.ramp = tinted(65535);
        assert_eq!((rig.show(Some(&lift()), Expected::Reset), &rig.crtc.ramp), (Ok(()), &composed));
    }
    rig.show(Some(&lift()), Expected::Reset).unwrap();
    assert_eq!(rig.crtc.writes, 7, "also when the server knows nothing of it");
}

#[test]
fn follows_the_night_light_but_yields_to_a_rival_until_it_leaves() {
    let mut rig = Rig::new(tinted(65535));
    let mut overwrite = |blue, expected| {
        rig.crtc.ramp = tinted(blue);
        (rig.show(Some(&lift()), expected).is_ok(), rig.crtc.ramp[900][2] == blue)
    };
    for blue in [60000, 50000, 40000, 30000] {
        assert_eq!(overwrite(blue, Expected::NewRamp), (true, true));
    }
    let rivalry = [20000, 20000, 20000, 20000, 65535].map(|blue| overwrite(blue, Expected::Nothing));
    assert_eq!(rivalry, [(true, true), (true, true), (false, false), (false, false), (true, true)]);
}

#[test]
fn a_lut_that_is_not_taken_is_reported_and_tried_again_later() {
    let mut rig = Rig::new(tinted(65535));
    rig.crtc.deaf = true;
    assert!(rig.show(Some(&lift()), Expected::Nothing).is_err());
    rig.crtc.deaf = false;
    assert!(rig.show(Some(&lift()), Expected::Nothing).is_err());
    rig.now += FIRST_BACK_OFF;
    assert_eq!((rig.show(Some(&lift()), Expected::Nothing), rig.crtc.ramp[900]), (Ok(()), [65535; 3]));
}

/// redshift saves the ramp that it finds, and loads it again as it leaves.
#[test]
fn an_old_lut_of_ours_that_comes_back_is_not_taken_for_the_users() {
    for (wanted, is_restarted) in [(None, false), (None, true), (Some(lift()), false), (Some(lift()), true)] {
        let mut rig = Rig::new(tinted(50000));
        rig.show(Some(&lift()), Expected::Nothing).unwrap();
        let saved = rig.crtc.ramp.clone();
        for step in 0..12 {
            rig.crtc.ramp = tinted(20000);
            _ = rig.show(Some(&Lut::from_levels(|code, _| code as f64 / f64::from(256 + step))), Expected::Nothing);
        }
        _ = rig.show(None, Expected::Nothing);
        rig.overlay.take_if(|_| is_restarted);
        rig.now += LONGEST_BACK_OFF;
        rig.show(None, Expected::Nothing).unwrap();
        assert!(rig.overlay.as_ref().unwrap().needs_watching());

        rig.crtc.ramp = saved.clone();
        assert_eq!(rig.show(wanted.as_ref(), Expected::Nothing), Ok(()));
        assert!(rig.crtc.ramp == if wanted.is_some() { saved } else { tinted(50000) });
        rig.show(None, Expected::Nothing).unwrap();
        assert!(!rig.overlay.unwrap().needs_watching());
        assert_eq!(rig.folder.path().read_dir().unwrap().count(), 1, "only the lock is left");
    }
}

#[test]
fn nor_is_it_after_a_profile_was_loaded_earlier() {
    let mut rig = Rig::new(tinted(65535));
    for ramp in [tinted(65535), tinted(50000)] {
        rig.crtc.ramp = ramp;
        rig.show(Some(&lift()), Expected::Nothing).unwrap();
    }
    let saved = rig.crtc.ramp.clone();
    for _ in 0..2 * RIVAL.0 {
        rig.now += LONGEST_BACK_OFF;
        for _ in 0..=RIVAL.0 {
            rig.crtc.ramp = tinted(20000);
            _ = rig.show(Some(&lift()), Expected::Nothing);
        }
    }
    rig.crtc.ramp = saved;
    rig.show(None, Expected::Nothing).unwrap();
    assert!(rig.crtc.ramp == tinted(50000));
}

#[test]
fn a_huge_ramp_is_written_down_once() {
    let theirs = Lut::identity().resampled(262_145, Some(&tinted(30000)));
    let mut rig = Rig::new(theirs.clone());
    let mut written = Vec::new();
    for top in [200.0, 210.0, 220.0] {
        rig.show(Some(&Lut::from_levels(|code, _| code as f64 / top)), Expected::Nothing).unwrap();
        let files = rig.folder.path().read_dir().unwrap().map(|entry| entry.unwrap().metadata().unwrap());
        written.extend(files.filter(|file| file.len() > 1000).map(|file| (file.len(), file.modified().unwrap())));
    }
    assert_eq!(written, [(6 * 262_145, written[0].1); 3]);
    rig.overlay = None;
    rig.show(None, Expected::Nothing).unwrap();
    assert!(rig.crtc.ramp == theirs);
}
