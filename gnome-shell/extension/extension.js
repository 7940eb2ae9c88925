// The Shell's side of nitsd. It picks pixels, reports the slider and the focus, and shows two switches; nitsd decides.

import {Extension} from 'resource:///org/gnome/shell/extensions/extension.js';

import {AgentLink} from './agentLink.js';
import {Focus} from './focus.js';
import {Frames} from './frames.js';
import {loadLibrary} from './library.js';
import {exportOsd} from './osd.js';
import {QuickSettings} from './quickSettings.js';
import {Ramp} from './ramp.js';
import {Repaint} from './repaint.js';
import {Scope} from './scope.js';
import {Slider} from './slider.js';

/**
 * @typedef {object} Means what a feature is given
 * @property {Scope} scope
 * @property {import('./agentLink.js').Send} send
 * @property {import('./library.js').Library | Error} library
 */

/** By the names that the agent's orders have. */
const FEATURES = {focus: Focus, frames: Frames, ramp: Ramp, repaint: Repaint, slider: Slider};

/**
 * Runs the features for as long as one agent is there. One that fails is off until the next.
 *
 * @param {import('./agentLink.js').Send} send
 * @param {Means['library']} library
 * @returns {import('./agentLink.js').Conversation}
 */
function converse(send, library) {
    /** @type {Record<string, string>} */
    const problems = {};
    let hasBegun = false;
    const features = new Map(Object.entries(FEATURES).map(([name, Feature]) => {
        const scope = new Scope(error => {
            warn(name, error);
            problems[name] = error instanceof Error ? error.message : String(error);
            if (hasBegun)
                send({problems});
        });
        return [name, {scope, feature: scope.run(() => new Feature({scope, send, library}))}];
    }));
    hasBegun = true;
    send({problems});
    return {
        obey(order) {
            for (const [name, {scope, feature}] of features) {
                if (name in order)
                    scope.run(() => feature?.obey(order[name]));
            }
        },
        end: () => features.forEach(({scope}) => scope.close()),
    };
}

/**
 * @param {string} part
 * @param {unknown} error
 */
function warn(part, error) {
    const details = error instanceof Error ? `\n${error.cause ?? error.stack}` : '';
    console.warn(`nitsd: ${part} switched off: ${error}${details}`);
}

export default class NitsdExtension extends Extension {
    /** @type {Scope[]} */
    #scopes = [];

    enable() {
        const menu = new Scope(error => warn('Quick Settings', error));
        const link = new Scope(error => warn('the link to the agent', error));
        const osd = new Scope(error => warn('the on-screen display', error));
        this.#scopes = [menu, link, osd];
        osd.run(() => exportOsd(osd));
        menu.run(() => new QuickSettings(menu));

        const prefix = this.dir.resolve_relative_path('../../../..');
        loadLibrary(`${prefix.get_path()}/lib/nitsd`).then(library => link.run(() =>
            new AgentLink(link, prefix.resolve_relative_path('bin/nitsd-agent'), send => converse(send, library))));
    }

    // It stays enabled on the lock screen (`unlock-dialog`), so that locking does not make a dimmed backlight jump and
    // the brightness keys mean the same there. It reads no other keys, and hides its switches.
    disable() {
        this.#scopes.splice(0).forEach(scope => scope.close());
    }
}
