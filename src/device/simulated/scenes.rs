//! Pictures of our own, drawn at any size, for the demo, the tests and the docs.
