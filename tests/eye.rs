//! Calibration by eye: the procedure alone, and the real `nitsctl` on a terminal.

#[path = "eye/command.rs"]
mod command;
#[path = "eye/observer.rs"]
mod observer;
#[path = "eye/procedure.rs"]
mod procedure;
mod support;
