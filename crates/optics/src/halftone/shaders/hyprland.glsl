#version 300 es
// @ABOUT@
precision highp float;
precision highp int;

in vec2 v_texcoord;
uniform highp sampler2D tex;
layout(location = 0) out vec4 fragColor;

// The screen is opaque, whatever its alpha channel holds.
vec4 nitsd_pixel(ivec2 at) {
    return vec4(texelFetch(tex, at, 0).rgb, 1.0);
}

// @SPLIT@
void main() {
    ivec2 size = textureSize(tex, 0);
    fragColor = nitsd_wide_view(ivec2(v_texcoord * vec2(size)), size);
}
