// Run inside the Shell by benches/gnome.sh. Times are the whole process's, so they include the software renderer's.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import St from 'gi://St';

import * as Main from 'resource:///org/gnome/shell/ui/main.js';

const EXTENSION = 'file:///opt/share/gnome-shell/extensions/nitsd@nitsd.org';
const ROUNDS = 5;
const TIMES = 30;

const sleep = milliseconds => new Promise(resolve => GLib.timeout_add(GLib.PRIORITY_DEFAULT, milliseconds, () => resolve()));

function processorMilliseconds() {
    const stat = new TextDecoder().decode(GLib.file_get_contents('/proc/self/stat')[1]).split(') ')[1].split(' ');
    return 10 * (Number(stat[11]) + Number(stat[12]));
}

async function cost(work) {
    const start = processorMilliseconds();
    for (let time = 0; time < TIMES; time++)
        await work(); // eslint-disable-line no-await-in-loop
    await sleep(100);
    return (processorMilliseconds() - start) / TIMES;
}

function repaint() {
    return new Promise(resolve => {
        const id = global.stage.connect('after-paint', () => resolve(global.stage.disconnect(id)));
        global.stage.queue_redraw();
    });
}

export async function run() {
    const [{Frames}, {loadLibrary}, {Scope}] =
        await Promise.all(['frames', 'library', 'scope'].map(name => import(`${EXTENSION}/${name}.js`)));
    const connector = global.stage.peek_stage_views()[0].name;
    const sink = Gio.File.new_for_path('/dev/null').append_to(Gio.FileCreateFlags.NONE, null);
    let sent;
    const scope = new Scope(error => {
        console.error(error);
        global.context.terminate();
    });
    const send = (_report, pixels) => sent(sink.write_bytes(pixels, null));
    const frames = new Frames({scope, send, library: await loadLibrary('/opt/lib/nitsd')});
    const sample = () => new Promise(resolve => {
        sent = resolve;
        frames.obey({connector, when: 'now'});
    });

    for (const scene of ['overview', 'desktop']) {
        /* eslint-disable no-await-in-loop */
        Main.overview[scene === 'overview' ? 'show' : 'hide']();
        await sleep(2000);
        await sample();
        let [repaints, samples] = [0, 0];
        for (let round = 0; round < ROUNDS; round++) {
            repaints += await cost(repaint) / ROUNDS;
            samples += await cost(sample) / ROUNDS;
        }
        const times = `${samples.toFixed(1)} ms against ${repaints.toFixed(1)} ms`;
        print(`${(samples / repaints).toFixed(2)} repaints a sample, of the ${scene}: ${times}`);
    }

    for (const [what, height] of [['caret', 20], ['window', 600]]) {
        const shape = new St.Widget({x: 100, y: 100, width: height / 2, height, style: 'background-color: white'});
        Main.uiGroup.add_child(shape);
        await sleep(500);
        await sample();
        let samples = 0;
        sent = () => {
            samples++;
            sleep(200).then(() => frames.obey({connector, when: 'on_change'}));
        };
        frames.obey({connector, when: 'on_change'});
        const start = GLib.get_monotonic_time();
        for (let blink = 0; blink < 50; blink++) {
            shape.opacity = blink % 2 ? 255 : 1;
            await sleep(100);
        }
        print(`${(1e6 * samples / (GLib.get_monotonic_time() - start)).toFixed(2)} samples a second, of a blinking ${what}`);
        shape.destroy();
    }
    scope.close();
}
