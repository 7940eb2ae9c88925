// Picks single pixels from all over a view. Scaling would average them, and hide the highlights that limit dimming.

import Clutter from 'gi://Clutter';
import Cogl from 'gi://Cogl';
import Graphene from 'gi://Graphene';

import * as Config from 'resource:///org/gnome/shell/misc/config.js';

const COLUMNS = 256;
const ROWS = 128;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/**
 * Each pick is a little further down than the last, and 0.618 of the width further along, wrapping round. So every row
 * and column of the screen gets its share, which no square grid can give.
 *
 * @returns {Graphene.Matrix} from a pick's place in the small texture to its place on the screen
 */
function lattice() {
    const along = COLUMNS * GOLDEN;
    return new Graphene.Matrix().init_from_2d(along, 1 / ROWS, ROWS * (along % 1), 1, 0, -0.5 / ROWS);
}

/**
 * @param {number} width
 * @param {number} height
 * @returns {Cogl.Offscreen}
 */
function offscreen(width, height) {
    /** @type {any} */
    const backend = global.stage.context?.get_backend() ?? Clutter.get_default_backend();
    const texture = Cogl.Texture2D.new_with_size(backend.get_cogl_context(), width, height);
    const framebuffer = Cogl.Offscreen.new_with_texture(texture);
    framebuffer.allocate();
    return framebuffer;
}

export class Picker {
    #view;
    #whole;
    #picks = offscreen(COLUMNS, ROWS);
    #pipeline;

    /** @param {any} view */
    constructor(view) {
        this.#view = view;
        const {layout, scale} = view;
        this.#whole = offscreen(Math.round(layout.width * scale), Math.round(layout.height * scale));
        this.#pipeline = Cogl.Pipeline.new(this.#whole.get_context());
        this.#pipeline.set_layer_texture(0, this.#whole.get_texture());
        this.#pipeline.set_layer_filters(0, Cogl.PipelineFilter.NEAREST, Cogl.PipelineFilter.NEAREST);
        this.#pipeline.set_layer_wrap_mode(0, Cogl.PipelineWrapMode.REPEAT);
        this.#pipeline.set_layer_matrix(0, lattice());
        this.#pipeline.set_blend('RGBA = ADD (SRC_COLOR, 0)');
    }

    /** @returns {Cogl.Framebuffer} the picks, which the GPU may still be drawing. The screen is not repainted. */
    pick() {
        const colourState = parseInt(Config.PACKAGE_VERSION) >= 50 ? [global.stage.get_color_state()] : [];
        const flags = Clutter.PaintFlag.NO_CURSORS | Clutter.PaintFlag.CLEAR;
        /** @type {any} */ (global.stage).paint_to_framebuffer(
            this.#whole, this.#view.layout, this.#view.scale, ...colourState, flags);
        this.#picks.draw_rectangle(this.#pipeline, -1, 1, 1, -1);
        this.#picks.flush();
        return this.#picks;
    }
}
