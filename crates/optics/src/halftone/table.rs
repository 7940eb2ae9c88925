//! The ways of sharing a code's light between bright and dark subpixels.

use crate::modes::named_enum;

named_enum! {
    Table, "table" {
        /// Dark stays at 0 until bright reaches 255.
        Linear = "linear",
        /// Dark follows a power of the code, which avoids the linear table's corner.
        Power = "power",
        /// Four subpixels fill one after another.
        Quad = "quad",
    }
}
