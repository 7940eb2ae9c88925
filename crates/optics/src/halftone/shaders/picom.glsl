#version 330
// @ABOUT@
in vec2 texcoord;
uniform sampler2D tex;

vec4 default_post_processing(vec4 colour);

vec4 nitsd_pixel(ivec2 at) {
    return texelFetch(tex, at, 0);
}

// @SPLIT@
vec4 window_shader() {
    return default_post_processing(nitsd_wide_view(ivec2(texcoord), textureSize(tex, 0)));
}
