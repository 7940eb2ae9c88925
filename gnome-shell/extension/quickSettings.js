// Two switches in Quick Settings, on the daemon's public interface.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';

import {gettext as _} from 'resource:///org/gnome/shell/extensions/extension.js';
import * as Main from 'resource:///org/gnome/shell/ui/main.js';
import {PopupMenuItem} from 'resource:///org/gnome/shell/ui/popupMenu.js';
import {QuickMenuToggle, SystemIndicator} from 'resource:///org/gnome/shell/ui/quickSettings.js';

Gio._promisify(Gio.DBusProxy.prototype, 'init_async');
Gio._promisify(Gio.DBusProxy.prototype, 'call');

const DISPLAY = 'org.nitsd.Display1';
const POWER_SCHEMA = 'org.gnome.settings-daemon.plugins.power';
const GNOME_AUTOMATIC = 'ambient-enabled';

/** A switch whose menu says why it is doing nothing. */
class Switch {
    /**
     * @param {string} title
     * @param {string} iconName
     */
    constructor(title, iconName) {
        this.toggle = new QuickMenuToggle({title, iconName});
        this.toggle.menu.setHeader(iconName, title);
        this.reason = new PopupMenuItem('', {reactive: false});
        this.reason.label.clutterText.lineWrap = true;
        this.toggle.menu.addMenuItem(this.reason);
    }

    /**
     * @param {boolean} checked
     * @param {string | null} subtitle
     * @param {string} reason
     */
    show(checked, subtitle, reason) {
        this.toggle.set({checked, subtitle, menuEnabled: reason !== ''});
        const text = reason && _(reason);
        this.reason.label.text = text.charAt(0).toUpperCase() + text.slice(1);
    }
}

export class QuickSettings {
    #daemon = new Gio.DBusProxy({
        gBusType: Gio.BusType.SYSTEM,
        gName: 'org.nitsd.Daemon1',
        gObjectPath: '/org/nitsd/display/auto',
        gInterfaceName: DISPLAY,
        gFlags: Gio.DBusProxyFlags.DO_NOT_AUTO_START,
    });

    #cancellable = new Gio.Cancellable();
    #automatic = new Switch(_('Auto Brightness'), 'display-brightness-symbolic');
    #dimming = new Switch(_('Dimming'), 'power-profile-power-saver-symbolic');
    #offer = new PopupMenuItem(_('Turn Off GNOME’s Automatic Brightness'));
    #lastDimming = 'auto';
    #power;

    /** @param {import('./scope.js').Scope} scope */
    constructor(scope) {
        const indicator = new SystemIndicator();
        const toggles = [this.#automatic.toggle, this.#dimming.toggle];
        scope.onClose(() => {
            this.#cancellable.cancel();
            [...toggles.map(toggle => toggle.menu), ...toggles, indicator].forEach(part => part.destroy());
        });
        // Settings that do not exist abort the process, with no exception to catch.
        const schema = Gio.SettingsSchemaSource.get_default()?.lookup(POWER_SCHEMA, true);
        this.#power = schema?.has_key(GNOME_AUTOMATIC) ? new Gio.Settings({settingsSchema: schema}) : null;
        this.#automatic.toggle.menu.addMenuItem(this.#offer);

        scope.connect(this.#automatic.toggle, 'clicked', () => this.#switchAutomatic());
        scope.connect(this.#dimming.toggle, 'clicked', () =>
            this.#set('Dimming', GLib.Variant.new_string(this.#get('Dimming') === 'off' ? this.#lastDimming : 'off')));
        scope.connect(this.#offer, 'activate', () => this.#power?.set_boolean(GNOME_AUTOMATIC, false));
        scope.connect(this.#daemon, 'g-properties-changed', () => this.#show());
        scope.connect(this.#daemon, 'notify::g-name-owner', () => this.#show());
        scope.connect(Main.sessionMode, 'updated', () => this.#show());
        if (this.#power)
            scope.connect(this.#power, `changed::${GNOME_AUTOMATIC}`, () => this.#show());

        this.#show();
        indicator.quickSettingsItems.push(...toggles);
        Main.panel.statusArea.quickSettings.addExternalIndicator(/** @type {any} */ (indicator));
        this.#daemon.init_async(GLib.PRIORITY_DEFAULT, this.#cancellable)
            .then(() => scope.run(() => this.#show()), error => scope.fail(error));
    }

    /**
     * @param {string} name
     * @returns {any}
     */
    #get(name) {
        return this.#daemon.get_cached_property(name)?.recursiveUnpack();
    }

    /**
     * @param {string} name
     * @param {GLib.Variant} value
     */
    #set(name, value) {
        const call = new GLib.Variant('(ssv)', [DISPLAY, name, value]);
        this.#daemon.call('org.freedesktop.DBus.Properties.Set', call, Gio.DBusCallFlags.NONE, -1, this.#cancellable)
            .catch(error => {
                if (!this.#cancellable.is_cancelled())
                    Main.notifyError(_('nitsd refused the change'), error.message);
            });
    }

    #switchAutomatic() {
        const on = !this.#get('AutoBrightness');
        this.#set('AutoBrightness', GLib.Variant.new_boolean(on));
        if (on && this.#offer.visible && !this.#automatic.toggle.menu.isOpen)
            this.#automatic.toggle.menu.toggle();
    }

    #show() {
        const isThere = this.#get('Brightness') !== undefined;
        for (const {toggle} of [this.#automatic, this.#dimming])
            toggle.visible = isThere && !Main.sessionMode.isLocked;
        if (!isThere)
            return;

        const degraded = this.#get('Degraded');
        const wording = this.#get('NitsSource') === 'assumed' ? _('About {nits} nits') : _('{nits} nits');
        const nits = wording.replace('{nits}', String(Math.round(this.#get('Brightness'))));
        this.#automatic.show(this.#get('AutoBrightness'), nits, degraded['auto-brightness'] ?? degraded.desktop ?? '');
        this.#offer.visible = this.#power?.get_boolean(GNOME_AUTOMATIC) ?? false;

        const isOn = this.#get('Dimming') !== 'off';
        if (isOn)
            this.#lastDimming = this.#get('Dimming');
        this.#dimming.show(isOn, isOn ? this.#saving() : null, degraded.dimming ?? '');
    }

    /** @returns {string} */
    #saving() {
        if (this.#get('DimmingLevel') === 'off' || this.#get('Degraded').dimming)
            return _('Not in Use Now');
        return _('Saving {percent}%').replace('{percent}', String(Math.round(100 * Math.max(0, 1 - this.#get('BacklightScale')))));
    }
}
