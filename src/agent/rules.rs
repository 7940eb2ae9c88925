//! The user's rules for apps, and `org.nitsd.Rules1` on the session bus.
//!
//! The file is read each time that it is needed, so an edit needs no watch and no restart.

use anyhow::Context;
use bus::proxies::RuleRow;
use bus::{AGENT_NAME, BusError, ROOT_PATH};
use formats::rules::{self, Rule};
use nitsd::user_files;
use tokio::sync::watch;
use zbus::interface;
use zbus::object_server::SignalEmitter;

#[derive(Clone)]
pub struct Rules {
    /// A caller has changed them.
    pub changes: watch::Sender<()>,
}

impl Rules {
    pub fn new() -> Self {
        Self { changes: watch::Sender::new(()) }
    }

    /// The connection serves them for as long as it is kept.
    pub async fn serve(self) -> zbus::Result<zbus::Connection> {
        zbus::connection::Builder::session().serve_at(ROOT_PATH, self).name(AGENT_NAME).build().await
    }

    /// A file that cannot be read is left as it is.
    async fn change(
        &self,
        emitter: &SignalEmitter<'_>,
        edit: impl FnOnce(&mut Vec<Rule>) -> Result<(), String>,
    ) -> Result<(), BusError> {
        let mut own = user_files::rules().map_err(failure)?;
        let own = edit(&mut own).and_then(|()| rules::checked(own)).map_err(BusError::InvalidValue)?;
        let write = || {
            let file = user_files::rules_file().context("this user has no home folder")?;
            // It may be a link into the user's dotfiles.
            let file = file.canonicalize().unwrap_or(file);
            nitsd::write_atomically(&file, &rules::to_bytes(&own)?).with_context(|| file.display().to_string())
        };
        write().map_err(failure)?;
        self.changes.send_replace(());
        Ok(Self::changed(emitter).await?)
    }
}

fn failure(error: anyhow::Error) -> BusError {
    BusError::Failed(bus::text::printable(&format!("{error:#}"), 500))
}

#[interface(name = "org.nitsd.Rules1", introspection_docs = false)]
impl Rules {
    #[zbus(out_args("own", "built_in"))]
    fn list(&self) -> Result<(Vec<RuleRow>, Vec<RuleRow>), BusError> {
        let rows = |rules: Vec<Rule>| rules.into_iter().map(|it| (it.app, it.fullscreen, it.preset)).collect();
        Ok((rows(user_files::rules().map_err(failure)?), rows(Rule::built_in())))
    }

    async fn set(
        &self,
        app: String,
        fullscreen: bool,
        preset: String,
        #[zbus(signal_emitter)] emitter: SignalEmitter<'_>,
    ) -> Result<(), BusError> {
        let rule = Rule { app, fullscreen, preset };
        self.change(&emitter, |own| {
            own.retain(|other| !other.is_like(&rule));
            own.insert(0, rule);
            Ok(())
        })
        .await
    }

    async fn delete(
        &self,
        app: String,
        fullscreen: bool,
        #[zbus(signal_emitter)] emitter: SignalEmitter<'_>,
    ) -> Result<(), BusError> {
        let rule = Rule { app, fullscreen, preset: String::new() };
        self.change(&emitter, |own| {
            let Some(index) = own.iter().position(|other| other.is_like(&rule)) else {
                let app = bus::text::printable(&rule.app, 40);
                let other_kind = Rule { fullscreen: !fullscreen, ..rule };
                return Err(match own.iter().any(|other| other.is_like(&other_kind)) {
                    true if fullscreen => format!("your rule for {app:?} is not a fullscreen rule"),
                    true => format!("your rule for {app:?} is a fullscreen rule; add `--fullscreen`"),
                    false => {
                        format!("you have no rule for {app:?}; one with the preset `off` overrules a built-in rule")
                    }
                });
            };
            own.remove(index);
            Ok(())
        })
        .await
    }

    #[zbus(signal)]
    async fn changed(emitter: &SignalEmitter<'_>) -> zbus::Result<()>;
}
