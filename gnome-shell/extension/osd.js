// Shows the level for `nitsctl up --osd`, as the Shell's own ShowOSD answers only GNOME's programs.

import Gio from 'gi://Gio';

import * as Main from 'resource:///org/gnome/shell/ui/main.js';

const INTERFACE = `<node><interface name="org.nitsd.Osd1">
    <method name="Show"><arg name="percent" type="i" direction="in"/></method>
</interface></node>`;
const EVERY_MONITOR = -1;

/** @param {import('./scope.js').Scope} scope */
export function exportOsd(scope) {
    const Show = (/** @type {number} */ percent) => {
        const windows = /** @type {any} */ (Main.osdWindowManager);
        const level = [new Gio.ThemedIcon({name: 'display-brightness-symbolic'}), null, Math.min(1, Math.max(0, percent / 100)), 1];
        if (windows.showAll)
            windows.showAll(...level);
        else
            windows.show(EVERY_MONITOR, ...level);
    };
    const object = Gio.DBusExportedObject.wrapJSObject(INTERFACE, {Show});
    object.export(Gio.DBus.session, '/org/nitsd/Osd');
    scope.onClose(() => object.unexport());
}
