//! Halftoning that keeps mid-tones true from the side.
