// Picks single pixels from all over a view. Scaling would average them, and hide the highlights that limit dimming.

import Clutter from 'gi://Clutter';
import Cogl from 'gi://Cogl';
import Graphene from 'gi://Graphene';

import * as Config from 'resource:///org/gnome/shell/misc/config.js';

const COLUMNS = 256;
const ROWS = 128;
/** Odd, so that each pixel's centre falls on the centre of one of the screen's, and none is an average. */
const SPARSE_STEP = 5;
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

/** The view, painted at one scale. */
class Copy {
    #layout;
    #scale;
    #framebuffer;
    pipeline;

    /**
     * @param {any} layout
     * @param {number} scale
     */
    constructor(layout, scale) {
        this.#layout = layout;
        this.#scale = scale;
        this.#framebuffer = offscreen(Math.round(layout.width * scale), Math.round(layout.height * scale));
        this.pipeline = Cogl.Pipeline.new(this.#framebuffer.get_context());
        this.pipeline.set_layer_texture(0, this.#framebuffer.get_texture());
        this.pipeline.set_layer_filters(0, Cogl.PipelineFilter.NEAREST, Cogl.PipelineFilter.NEAREST);
        this.pipeline.set_layer_wrap_mode(0, Cogl.PipelineWrapMode.REPEAT);
        this.pipeline.set_layer_matrix(0, lattice());
        this.pipeline.set_blend('RGBA = ADD (SRC_COLOR, 0)');
    }

    paint() {
        const colourState = parseInt(Config.PACKAGE_VERSION) >= 50 ? [global.stage.get_color_state()] : [];
        const flags = Clutter.PaintFlag.NO_CURSORS | Clutter.PaintFlag.CLEAR;
        /** @type {any} */ (global.stage).paint_to_framebuffer(
            this.#framebuffer, this.#layout, this.#scale, ...colourState, flags);
    }
}

export class Picker {
    #whole;
    #sparse;
    #picks = offscreen(COLUMNS, ROWS);

    /** @param {any} view */
    constructor({layout, scale}) {
        this.#whole = new Copy(layout, scale);
        this.#sparse = new Copy(layout, scale / SPARSE_STEP);
    }

    /**
     * @param {boolean} isSparse whether every fifth row and column will do, as in a film
     * @returns {Cogl.Framebuffer} the picks, which the GPU may still be drawing. The screen is not repainted.
     */
    pick(isSparse = false) {
        const copy = isSparse ? this.#sparse : this.#whole;
        copy.paint();
        this.#picks.draw_rectangle(copy.pipeline, -1, 1, 1, -1);
        this.#picks.flush();
        return this.#picks;
    }
}
