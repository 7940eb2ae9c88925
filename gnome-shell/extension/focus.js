// Tells the agent which app has the keyboard, for its rules. No title is read.

import Shell from 'gi://Shell';

const LONGEST_ID = 200;

export class Focus {
    #send;
    /** @type {import('./scope.js').Scope | null} lasts while one window has the focus */
    #watch = null;

    /** @param {import('./extension.js').Means} means */
    constructor({scope, send}) {
        this.#send = send;
        scope.connect(global.display, 'notify::focus-window', () => this.#follow(scope));
        this.#follow(scope);
    }

    /** It takes no orders. */
    obey() {}

    /** @param {import('./scope.js').Scope} scope */
    #follow(scope) {
        this.#watch?.close();
        this.#watch = scope.child();
        const window = global.display.focusWindow;
        for (const property of window ? ['wm-class', 'fullscreen'] : [])
            this.#watch.connect(window, `notify::${property}`, () => this.#report());
        this.#report();
    }

    #report() {
        const window = global.display.focusWindow;
        const app = window && Shell.WindowTracker.get_default().get_window_app(window);
        const ids = [window?.get_wm_class(), window?.get_sandboxed_app_id(), app?.get_id()];
        this.#send({focus: {
            ids: ids.flatMap(id => id ? [[...id].slice(0, LONGEST_ID).join('')] : []),
            is_fullscreen: window?.is_fullscreen() ?? false,
        }});
    }
}
