//! Who may do what, with the real polkitd and the shipped policy on a private bus.
//!
//! Calling as another user takes root, which CI has.

mod support;

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rustix::process::Signal;
use support::{DISPLAY, DISPLAY_PATH, Laptop, NAME, Running, eventually, outcome};
use zbus_polkit::policykit1::{AuthorityProxy, Subject};

const NOBODY: u32 = 65534;
const POLICY: &str = "packaging/polkit/org.nitsd.policy";
const RULES: &str = r#"polkit.addRule(function (action) {
    return { "org.nitsd.calibrate": polkit.Result.AUTH_ADMIN, "org.nitsd.record": polkit.Result.YES }[action.id];
});"#;

/// Nothing, for a developer who is not root.
fn laptop_with_polkit() -> Option<(Laptop, Running)> {
    if !rustix::process::getuid().is_root() {
        assert!(std::env::var_os("CI").is_none(), "this test needs root");
        eprintln!("not run: this test needs root");
        return None;
    }
    let laptop = Laptop::manual();
    std::fs::set_permissions(laptop.path(""), std::fs::Permissions::from_mode(0o755)).unwrap();
    let config = std::fs::read_to_string(laptop.path("bus.conf")).unwrap();
    std::fs::write(laptop.path("bus.conf"), config.replace("</policy>", r#"<allow user="*"/></policy>"#)).unwrap();
    laptop.busctl("call org.freedesktop.DBus / org.freedesktop.DBus ReloadConfig").unwrap();

    // Its folders are fixed, so it gets ours in a mount namespace of its own.
    std::fs::create_dir(laptop.path("rules")).unwrap();
    std::fs::write(laptop.path("rules/10-test.rules"), RULES).unwrap();
    let script = r#"mount --bind packaging/polkit /usr/share/polkit-1/actions &&
        mount --bind "$0" /etc/polkit-1/rules.d && exec /usr/lib/polkit-1/polkitd --no-debug"#;
    let polkitd =
        Running::start(laptop.command("unshare").args(["--mount", "sh", "-c", script]).arg(laptop.path("rules")));
    eventually(|| laptop.busctl("call org.freedesktop.PolicyKit1 / org.freedesktop.DBus.Peer Ping"), Result::is_ok)
        .unwrap();
    Some((laptop, polkitd))
}

/// A call by a user who is in no session and would accept a prompt. It is made once standard input closes.
fn stranger(laptop: &Laptop, call: &str) -> Command {
    let mut command = laptop.command("sh");
    command.args(["-c", &format!("read -r _; exec busctl --allow-interactive-authorization=yes call {NAME} {call}")]);
    command.uid(NOBODY).gid(NOBODY).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Stands in for the desktop's password dialog, and counts how often it is opened.
struct Dialog(Arc<AtomicU32>);

type Details = std::collections::HashMap<String, String>;
type Identity = (String, std::collections::HashMap<String, zbus::OwnedVariant>);

#[zbus::interface(name = "org.freedesktop.PolicyKit1.AuthenticationAgent")]
impl Dialog {
    fn begin_authentication(
        &self,
        _action: &str,
        _why: &str,
        _icon: &str,
        _more: Details,
        _id: &str,
        _who: Vec<Identity>,
    ) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

#[test]
fn the_policy_asks_for_a_password_only_to_run_a_program_as_root() {
    let text = std::fs::read_to_string(POLICY).unwrap();
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let policy = roxmltree::Document::parse_with_options(&text, options).unwrap();
    let model = std::fs::read_to_string("SECURITY.md").unwrap();
    let actions: Vec<_> = policy.descendants().filter(|node| node.has_tag_name("action")).collect();
    assert!(!actions.is_empty());
    for action in actions {
        let id = action.attribute("id").unwrap();
        let default = |name| action.descendants().find(|node| node.has_tag_name(name))?.text();
        let (defaults, row) = match default("annotate") {
            Some(_) => (["auth_admin"; 3], format!("| pkexec, `{id}` |")),
            None => (["no", "no", "yes"], format!("| no | yes | polkit, `{id}` |")),
        };
        assert_eq!(["allow_any", "allow_inactive", "allow_active"].map(default), defaults.map(Some), "{id}");
        assert!(model.contains(&row), "the threat model lacks {id}");
    }
}

#[tokio::test]
async fn a_rule_may_allow_or_refuse_but_no_prompt_is_shown() {
    let Some((laptop, _polkitd)) = laptop_with_polkit() else { return };
    let call = |call: &str| outcome(stranger(&laptop, call).output().unwrap());
    let refusal = call(&format!("{DISPLAY_PATH} {DISPLAY} SetBrightness du 100 0")).unwrap_err();
    assert!(refusal.contains("org.nitsd.control only to the user at the seat"), "{refusal}");
    call(&format!("{DISPLAY_PATH} {DISPLAY} Record")).unwrap();

    let mut measure = stranger(&laptop, "/org/nitsd org.nitsd.Calibration1 BeginMeasuring");
    let caller = measure.stdin(Stdio::piped()).spawn().unwrap();
    let (bus, prompts) = (laptop.connect().await, Arc::<AtomicU32>::default());
    bus.object_server().at("/dialog", Dialog(prompts.clone())).await.unwrap();
    let subject = Subject::new_for_pid(caller.id(), None, Some(NOBODY)).unwrap();
    AuthorityProxy::new(&bus).await.unwrap().register_authentication_agent(&subject, "C", "/dialog").await.unwrap();
    let answer = tokio::task::spawn_blocking(|| caller.wait_with_output().unwrap()).await.unwrap();
    assert_eq!(prompts.load(Ordering::Relaxed), 0);
    let refusal = outcome(answer).unwrap_err();
    assert!(refusal.contains("password for org.nitsd.calibrate"), "{refusal}");
}

#[test]
fn attach_waits_its_turn_among_the_checks() {
    let Some((laptop, polkitd)) = laptop_with_polkit() else { return };
    let attach = |seconds: &str| {
        let call = ["call", NAME, "/org/nitsd", "org.nitsd.Route1", "Attach", "sss", bus::ROUTE_VERSION, "sway", ""];
        outcome(laptop.command("busctl").args(["--timeout", seconds]).args(call).output().unwrap())
    };
    polkitd.signal(Signal::STOP);
    let change = format!("{DISPLAY_PATH} {DISPLAY} StepBrightness i 1");
    let _waiting: Vec<_> = (0..32).map(|_| Running::start(&mut stranger(&laptop, &change))).collect();
    eventually(|| attach("3"), |answer| answer.as_ref().is_err_and(|error| error.contains("timed out"))).unwrap_err();
    assert_eq!(laptop.ctl("get"), "200", "reading needs no turn");
    polkitd.signal(Signal::CONT);
    eventually(|| attach("25"), Result::is_ok).unwrap();
}
