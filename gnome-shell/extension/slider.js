// Makes GNOME's slider and keys mean the level. The backlight itself is then the daemon's to write.

import * as Main from 'resource:///org/gnome/shell/ui/main.js';

import {PowerSlider} from './sliderUntil48.js';
import {ScaleSlider} from './sliderFrom49.js';

/** The level that comes back from one key press would pull the slider back under the next. */
const HANDS_OFF_MS = 1000;

/**
 * @typedef {object} Level
 * @property {string} connector
 * @property {number} position from 0 to 1
 * @property {number} steps how many the backlight has
 * @property {number} nits
 */

/**
 * @typedef {object} Listener
 * @property {(position: number) => void} chosen
 * @property {(ceiling: number) => void} dimmed 1 when idle dimming ends
 */

export class Slider {
    #scope;
    #send;
    /** @type {Level | null} */
    #level = null;
    /** @type {{scope: import('./scope.js').Scope, slider: PowerSlider | ScaleSlider} | null} */
    #taken = null;

    /** @param {import('./extension.js').Means} means */
    constructor({scope, send}) {
        this.#scope = scope;
        this.#send = send;
    }

    /** @param {Level | null} level null gives the slider back */
    obey(level) {
        if (level?.connector !== this.#level?.connector) {
            this.#taken?.scope.close();
            this.#taken = level && this.#take(level);
        }
        this.#level = level;
        if (level && this.#taken?.slider instanceof ScaleSlider)
            this.#taken.slider.nits = level.nits;
        if (!this.#taken?.scope.isWaiting('hands off'))
            this.#show();
    }

    /**
     * @param {Level} level
     * @returns {{scope: import('./scope.js').Scope, slider: PowerSlider | ScaleSlider}}
     */
    #take(level) {
        const scope = this.#scope.child();
        /** @type {Listener} */
        const listener = {
            chosen: position => {
                this.#send({chosen: position});
                scope.after('hands off', HANDS_OFF_MS, () => this.#show());
            },
            dimmed: ceiling => this.#send({dimmed: ceiling}),
        };
        const Kind = 'brightnessManager' in Main ? ScaleSlider : PowerSlider;
        return {scope, slider: new Kind(scope, level, listener)};
    }

    #show() {
        if (this.#level)
            this.#taken?.slider.show(this.#level.position);
    }
}
