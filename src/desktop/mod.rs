//! One module for each desktop route.
