//! Charts and side-by-side pictures, as PNG files.
