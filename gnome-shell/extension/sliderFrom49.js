// From GNOME 49 the Shell keeps a scale for each monitor, and works its backlight out from that, from GNOME's own
// automatic brightness and from idle dimming. This cuts the panel's scale off from the backlight, both ways.

import * as Main from 'resource:///org/gnome/shell/ui/main.js';

/** Where the slider adds nothing to GNOME's own automatic brightness. */
const NEUTRAL = 0.5;
const ROUNDING = 1e-6;
/** In HDR the backlight is the white for ordinary content, in percent of 203 nits. */
const WHITE = {least: 10, most: 210, nitsPerStep: 2.03};

export class ScaleSlider {
    /** @type {any} */
    #manager = /** @type {any} */ (Main).brightnessManager;
    #scope;
    #connector;
    #listener;
    #position;
    /** The level as the Shell has it. Under its automatic brightness, the slider cannot reach them all. */
    #shown = 0;
    #ceiling = 1;
    #wasAutomatic = this.#isAutomatic;
    /** @type {any} the panel's, once it shows the level */
    #scale = null;
    #isCutOff = false;
    /** The level. */
    nits = 0;

    /**
     * @param {import('./scope.js').Scope} scope
     * @param {import('./slider.js').Level} level
     * @param {import('./slider.js').Listener} listener
     */
    constructor(scope, level, listener) {
        this.#scope = scope;
        this.#connector = level.connector;
        this.#position = level.position;
        this.#listener = listener;
        scope.connect(this.#manager, 'changed', () => this.#adoptScale());
        // After a login with the lid shut, the panel's first scale writes the backlight here, before it is announced.
        scope.override(this.#manager, '_sync', (_, original) => {
            this.#cutOffPanel();
            return original();
        });
        this.#adoptScale();
    }

    get #isAutomatic() {
        return this.#manager.autoBrightnessTarget >= 0;
    }

    /** What GNOME's own automatic brightness adds to the slider. */
    get #offset() {
        return this.#isAutomatic ? this.#manager.autoBrightnessTarget - NEUTRAL : 0;
    }

    /** Where the Shell would have the backlight. 49.0 and 49.1 lock the slider, and go by the target alone. */
    get #shellsPosition() {
        const isLocked = this.#isAutomatic && this.#manager.globalScale?.locked;
        return clamped(isLocked ? this.#manager.autoBrightnessTarget : this.#scale.value + this.#offset);
    }

    /** @param {number} position */
    show(position) {
        this.#position = position;
        if (!this.#scale)
            return;
        // Otherwise the Shell takes it for the user's move: it shows the OSD, saves it and moves the other monitors.
        const manager = this.#manager;
        const wasInhibited = manager._inhibitUpdates;
        manager._inhibitUpdates = true;
        try {
            this.#scale.value = clamped(position - this.#offset);
            this.#shown = this.#shellsPosition;
            const most = Math.max(...manager.scales.map((/** @type {any} */ scale) => scale.value));
            for (const scale of most > 0 ? manager.scales : [])
                scale.updateScaleFactor(most);
            manager.globalScale.value = most;
        } finally {
            manager._inhibitUpdates = wasInhibited;
        }
    }

    /**
     * @param {any} scale
     * @returns {boolean}
     */
    #isPanels(scale) {
        return scale.monitor.get_monitors().some((/** @type {any} */ monitor) => monitor.get_connector() === this.#connector);
    }

    /** @returns {any} */
    get #panelsScale() {
        return this.#manager.scales.find((/** @type {any} */ scale) => this.#isPanels(scale)) ?? null;
    }

    /** The scales are made anew whenever the monitors change. */
    #adoptScale() {
        this.#scale = this.#panelsScale;
        this.#cutOffPanel();
        this.show(this.#position);
        // Mutter starts HDR at 203 nits, which would be a flash until the daemon has heard of it.
        const backlight = this.#scale?._getBacklights()[0];
        if (this.nits > 0 && backlight?.brightnessMin === WHITE.least && backlight.brightnessMax === WHITE.most)
            backlight.brightness = Math.min(WHITE.most, Math.max(WHITE.least, Math.round(this.nits / WHITE.nitsPerStep)));
    }

    /** On the scales' prototype, since a new scale writes the backlight before it is announced. */
    #cutOffPanel() {
        if (this.#isCutOff || !this.#panelsScale)
            return;
        const scales = Object.getPrototypeOf(this.#panelsScale);
        if (typeof this.#manager._inhibitUpdates !== 'boolean')
            throw new Error('its slider cannot be moved quietly');
        this.#isCutOff = true;
        this.#scope.onClose(() => {
            // Otherwise the Shell takes our writes for news at the next key press, and drops that press.
            if (this.#scale)
                this.#scale._currentBacklightBrightness = this.#scale._getBacklights()[0].brightness;
        });
        this.#scope.override(scales, 'syncWithBacklight', (scale, original) => !this.#isPanels(scale) && original());
        this.#scope.override(scales, 'setBacklight', (scale, original, wanted) => {
            if (!this.#isPanels(scale))
                original();
            else if (scale === this.#scale)
                this.#hear(wanted);
        });
    }

    /** @param {number} wanted what the Shell would have set the backlight to */
    #hear(wanted) {
        const position = this.#shellsPosition;
        const hasSwitchedOff = this.#wasAutomatic && !this.#isAutomatic;
        this.#wasAutomatic = this.#isAutomatic;
        if (hasSwitchedOff) {
            // The slider was a bias until now, and is no level that anyone chose.
            this.show(this.#position);
            return;
        }
        const isMoved = Math.abs(position - this.#shown) > ROUNDING;
        if (isMoved) {
            this.#position = this.#shown = position;
            this.#listener.chosen(position);
        }
        // A new level ends the daemon's shade.
        const ceiling = wanted < position - ROUNDING ? wanted : 1;
        if (ceiling !== this.#ceiling || isMoved && ceiling < 1)
            this.#listener.dimmed(ceiling);
        this.#ceiling = ceiling;
    }
}

/**
 * @param {number} position
 * @returns {number}
 */
function clamped(position) {
    return Math.min(1, Math.max(0, position));
}
