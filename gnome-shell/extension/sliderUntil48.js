// Up to GNOME 48 the slider and the keys go to gsd-power, which counts from the real backlight. Its idle dimming is an
// ordinary write with nobody there, which the daemon takes for a shade by itself.

import Clutter from 'gi://Clutter';
import Gio from 'gi://Gio';

import * as Main from 'resource:///org/gnome/shell/ui/main.js';

/** As gsd-power has it. */
const KEY_PRESSES = 20;
const ALL_MONITORS = -1;

export class PowerSlider {
    #item;
    #listener;
    #position;
    #keyStep;

    /**
     * @param {import('./scope.js').Scope} scope
     * @param {import('./slider.js').Level} level
     * @param {import('./slider.js').Listener} listener
     */
    constructor(scope, level, listener) {
        const shell = /** @type {any} */ (Main);
        const [item] = shell.panel.statusArea.quickSettings._brightness.quickSettingsItems;
        if (!item._sliderChangedId)
            throw new Error('its slider has no handler to replace');
        this.#item = item;
        this.#listener = listener;
        this.#position = level.position;
        this.#keyStep = 1 / Math.min(level.steps, KEY_PRESSES);

        scope.override(item, '_sync', () => {});
        item.slider.block_signal_handler(item._sliderChangedId);
        scope.onClose(() => {
            item.slider.unblock_signal_handler(item._sliderChangedId);
            item._sync();
        });
        scope.connect(item.slider, 'notify::value', () => this.#choose(item.slider.value));
        item.visible = true;

        // The keys are gsd-media-keys', and the Shell is about to tell it of this one.
        scope.override(shell.shellDBusService, '_emitAcceleratorActivated', (_service, passOn) => {
            const event = Clutter.get_current_event();
            const key = event?.type() === Clutter.EventType.KEY_PRESS ? event.get_key_symbol() : 0;
            if (key === Clutter.KEY_MonBrightnessUp || key === Clutter.KEY_MonBrightnessDown)
                this.#step(key === Clutter.KEY_MonBrightnessUp ? 1 : -1);
            else
                passOn();
        });
    }

    /** @param {number} position */
    show(position) {
        this.#position = position;
        this.#item.slider.value = position;
    }

    /** @param {number} position */
    #choose(position) {
        if (position === this.#position)
            return;
        this.show(position);
        this.#listener.chosen(position);
    }

    /** @param {number} presses */
    #step(presses) {
        this.#choose(Math.min(1, Math.max(0, this.#position + presses * this.#keyStep)));
        const icon = Gio.Icon.new_for_string('display-brightness-symbolic');
        /** @type {any} */ (Main.osdWindowManager).show(ALL_MONITORS, icon, null, this.#position, 1);
    }
}
