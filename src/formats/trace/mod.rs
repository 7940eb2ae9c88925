//! Logs of room light, and recordings of events.
