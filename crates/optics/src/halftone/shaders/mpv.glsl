//!HOOK OUTPUT
//!BIND HOOKED
//!DESC nitsd wide view

// @ABOUT@
vec4 nitsd_pixel(ivec2 at) {
    return HOOKED_tex((vec2(at) + 0.5) * HOOKED_pt);
}

// @SPLIT@
vec4 hook() {
    return nitsd_wide_view(ivec2(HOOKED_pos * HOOKED_size), ivec2(HOOKED_size + 0.5));
}
