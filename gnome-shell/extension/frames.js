// Sends one sample of the panel for each order. The agent paces its orders, at five a second at most.

import GLib from 'gi://GLib';
import Mtk from 'gi://Mtk';

import {Picker} from './picker.js';
import {viewOf} from './views.js';

/** A repaint that touches so few of the screen's bands, such as a line of text or a blinking caret, can wait. */
const BANDS = 32;
const SMALL_CHANGE_BANDS = 3;
const SMALL_CHANGE_MS = 1000;
/** Reading at once would make the Shell wait for the GPU. */
const DRAWING_MS = 10;

/** @typedef {'none' | 'small' | 'large'} Change */

export class Frames {
    #scope;
    #send;
    #library;
    /** @type {{scope: import('./scope.js').Scope, connector: string, picker: Picker} | null} */
    #watch = null;
    /** @type {Change} since the last sample */
    #change = 'none';
    #isWanted = false;
    #isSparse = false;
    #microsecondsSpent = 0;

    /** @param {import('./extension.js').Means} means */
    constructor({scope, send, library}) {
        if (library instanceof Error)
            throw library;
        this.#scope = scope;
        this.#send = send;
        this.#library = library;
        scope.onClose(() => this.#stop());
        scope.connect(global.backend.get_monitor_manager(), 'monitors-changed', () => {
            const connector = this.#watch?.connector;
            this.#stop();
            if (connector && this.#isWanted)
                this.obey({connector, when: 'now'});
        });
    }

    /** @param {{connector: string, when: 'now' | 'on_change' | 'pause' | 'stop', is_sparse?: boolean}} order */
    obey({connector, when, is_sparse: isSparse = false}) {
        this.#isSparse = isSparse;
        this.#isWanted = when === 'now' || when === 'on_change';
        if (when === 'stop' || connector !== this.#watch?.connector)
            this.#stop();
        if (!this.#isWanted) {
            // A pause keeps the textures, which only the garbage collector frees.
            ['pick', 'read'].forEach(timeout => this.#watch?.scope.cancel(timeout));
            return;
        }
        if (!this.#watch)
            this.#start(connector);
        this.#notice(when === 'now' ? 'large' : 'none');
    }

    /** @param {string} connector */
    #start(connector) {
        const view = viewOf(connector);
        if (!view) {
            this.#send({no_frame: `the Shell is not drawing ${connector}`});
            return;
        }
        const scope = this.#scope.child();
        this.#watch = {scope, connector, picker: new Picker(view)};
        this.#change = 'large';
        const bands = bandsOf(view.layout);
        // A window that is scanned out directly is not painted, so nothing says how much of it has changed.
        let isSmall = false;
        scope.connect(global.stage, 'paint-view', (_stage, painted, region) => {
            if (painted === view && region && this.#change !== 'large')
                isSmall = bands.filter(band => touches(region, band)).length <= SMALL_CHANGE_BANDS;
        });
        scope.connect(global.stage, 'after-paint', (_stage, painted) => {
            if (painted !== view)
                return;
            this.#notice(isSmall ? 'small' : 'large');
            isSmall = false;
        });
    }

    #stop() {
        this.#watch?.scope.close();
        this.#watch = null;
    }

    /** @param {Change} change */
    #notice(change) {
        if (change !== 'none' && this.#change !== 'large')
            this.#change = change;
        const scope = this.#watch?.scope;
        if (!scope || !this.#isWanted || scope.isWaiting('read'))
            return;
        if (this.#change === 'large')
            scope.after('pick', 0, () => this.#pick());
        else if (this.#change === 'small' && !scope.isWaiting('pick'))
            scope.after('pick', SMALL_CHANGE_MS, () => this.#pick());
    }

    /**
     * @template T
     * @param {() => T} work
     * @returns {T}
     */
    #timed(work) {
        const start = GLib.get_monotonic_time();
        const result = work();
        this.#microsecondsSpent += GLib.get_monotonic_time() - start;
        return result;
    }

    #pick() {
        const picks = this.#timed(() => this.#watch?.picker.pick(this.#isSparse));
        // The picture that a film stops on is sampled again, in full.
        this.#change = this.#isSparse ? 'small' : 'none';
        this.#watch?.scope.after('read', DRAWING_MS, () => {
            const pixels = this.#timed(() => this.#library.read(picks));
            this.#send({spent: this.#microsecondsSpent});
            this.#microsecondsSpent = 0;
            this.#isWanted = false;
            if (pixels)
                this.#send({frame: pixels.get_size()}, pixels);
            else
                this.#send({no_frame: 'the Shell cannot read back what it drew'});
        });
    }
}

/**
 * @param {Mtk.Rectangle} screen
 * @returns {Mtk.Rectangle[]}
 */
function bandsOf({x, y, width, height}) {
    const thickness = Math.ceil(height / BANDS);
    return Array.from({length: BANDS}, (_, band) => new Mtk.Rectangle({x, y: y + band * thickness, width, height: thickness}));
}

/**
 * A region's own rectangles are returned by value, which GJS cannot take.
 *
 * @param {Mtk.Region} region
 * @param {Mtk.Rectangle} band
 * @returns {boolean}
 */
function touches(region, band) {
    return region.contains_rectangle(band) !== Mtk.RegionOverlap.OUT;
}
