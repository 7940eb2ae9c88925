//! The closed loop: holds the level against warm-up and ageing, by a sensor that watches the backlight.
