#version 130
// @ABOUT@
uniform sampler2D tex;
uniform float opacity;
uniform bool invert_color;

vec4 nitsd_pixel(ivec2 at) {
    vec4 colour = texelFetch(tex, at, 0);
    return invert_color ? vec4(colour.a - colour.rgb, colour.a) : colour;
}

// @SPLIT@
void main() {
    ivec2 size = textureSize(tex, 0);
    gl_FragColor = opacity * nitsd_wide_view(ivec2(gl_TexCoord[0].xy * vec2(size)), size);
}
