// A pixel's codes. One that is not opaque reads as black, which leaves it and its neighbours alone.
ivec3 nitsd_codes(ivec2 at, ivec2 size) {
    vec4 colour = nitsd_pixel(clamp(at, ivec2(0), size - 1));
    return colour.a < 0.999 ? ivec3(0) : ivec3(clamp(colour.rgb, 0.0, 1.0) * 255.0 + 0.5);
}

ivec3 nitsd_light(ivec3 codes) {
    return ivec3(NITSD_LIGHT[codes.r].r, NITSD_LIGHT[codes.g].g, NITSD_LIGHT[codes.b].b);
}

// The halftoned colour of the pixel `at`, counted from the top left of a picture of this size.
vec4 nitsd_wide_view(ivec2 at, ivec2 size) {
    ivec2 corner = at - at % NITSD_BLOCK;
    ivec3 low = ivec3(255), high = ivec3(0), light = ivec3(0);
    for (int y = -1; y <= NITSD_BLOCK.y; y++) {
        for (int x = -1; x <= NITSD_BLOCK.x; x++) {
            ivec3 codes = nitsd_codes(corner + ivec2(x, y), size);
            low = min(low, codes);
            high = max(high, codes);
            if (x >= 0 && y >= 0 && x < NITSD_BLOCK.x && y < NITSD_BLOCK.y)
                light += nitsd_light(codes);
        }
    }
    int members = NITSD_BLOCK.x * NITSD_BLOCK.y;
    light = (light + members - 1) / members;

    // The nearest code, found one bit at a time.
    ivec3 code = ivec3(0);
    for (int bit = 128; bit > 0; bit /= 2) {
        ivec3 threshold = 9 * nitsd_light(code + bit - 1) + 7 * nitsd_light(code + bit);
        code += bit * ivec3(greaterThanEqual(16 * light, threshold));
    }

    // Each byte is one part of the code, with the brightest in the lowest.
    uvec3 parts = uvec3(NITSD_PARTS[code.r].r, NITSD_PARTS[code.g].g, NITSD_PARTS[code.b].b);
    ivec3 part = NITSD_PATTERN[at.y % NITSD_PERIOD * NITSD_PERIOD + at.x % NITSD_PERIOD];
    vec3 shown = vec3((parts >> uvec3(8 * part)) & 255u) / 255.0;

    vec4 colour = nitsd_pixel(at);
    bool whole = all(lessThanEqual(corner + NITSD_BLOCK, size));
    for (int channel = 0; channel < 3; channel++) {
        bool edge = low[channel] == 0 || high[channel] == 255 || high[channel] - low[channel] > NITSD_MAX_SPREAD;
        if (whole && !edge && (parts[channel] & 255u) != parts[channel] >> 24)
            colour[channel] = shown[channel];
    }
    return colour;
}
