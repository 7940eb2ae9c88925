// The line to nitsd-agent. There is no way to ask the extension for pixels:
// it calls the agent's socket, and hangs up unless the installed agent answers.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';

Gio._promisify(Gio.SocketClient.prototype, 'connect_async');
Gio._promisify(Gio.DataInputStream.prototype, 'read_line_async');
Gio._promisify(Gio.OutputStream.prototype, 'write_bytes_async');

/** @typedef {(report: object, payload?: GLib.Bytes) => void} Send */

/**
 * @typedef {object} Conversation
 * @property {(order: Record<string, any>) => void} obey
 * @property {() => void} end
 */

/** More than this many reports unread is an agent that hangs. */
const LONGEST_QUEUE = 1000;

export class AgentLink {
    #socket = Gio.File.new_build_filenamev([GLib.get_user_runtime_dir(), 'nitsd', 'shell']);
    #program;
    #begin;
    /** @type {{cancellable: Gio.Cancellable, conversation?: Conversation} | null} */
    #call = null;

    /**
     * @param {import('./scope.js').Scope} scope
     * @param {Gio.File} program the agent's executable
     * @param {(send: Send) => Conversation} begin called for each agent that answers
     */
    constructor(scope, program, begin) {
        this.#program = program;
        this.#begin = begin;
        // GLib polls for a folder that is missing.
        GLib.mkdir_with_parents(`${GLib.get_user_runtime_dir()}/nitsd`, 0o700);
        const monitor = this.#socket.monitor_file(Gio.FileMonitorFlags.NONE, null);
        scope.onClose(() => monitor.cancel());
        scope.onClose(() => this.#hangUp());
        scope.connect(monitor, 'changed', (_monitor, _file, _other, event) => {
            if (event === Gio.FileMonitorEvent.CREATED)
                this.#dial();
        });
        this.#dial();
    }

    #hangUp() {
        const call = this.#call;
        this.#call = null;
        call?.cancellable.cancel();
        call?.conversation?.end();
    }

    async #dial() {
        this.#hangUp();
        /** @type {{cancellable: Gio.Cancellable, conversation?: Conversation}} */
        const call = {cancellable: new Gio.Cancellable()};
        this.#call = call;
        let connection;
        try {
            const address = Gio.UnixSocketAddress.new(this.#socket.get_path() ?? '');
            connection = await new Gio.SocketClient({enableProxy: false}).connect_async(address, call.cancellable);
            call.cancellable.set_error_if_cancelled();
            this.#checkPeer(connection);
            call.conversation = this.#begin(sender(connection.outputStream, call.cancellable));
            const orders = new Gio.DataInputStream({baseStream: connection.inputStream, closeBaseStream: false});
            for (;;) {
                // eslint-disable-next-line no-await-in-loop
                const [line] = await orders.read_line_async(GLib.PRIORITY_DEFAULT, call.cancellable);
                if (!line || this.#call !== call)
                    break;
                call.conversation.obey(JSON.parse(new TextDecoder().decode(line)));
            }
        } catch (error) {
            // An agent that is absent or leaves is no fault.
            if (!(error instanceof Gio.IOErrorEnum))
                console.warn(`nitsd: ${error}`);
        }
        if (this.#call === call)
            this.#hangUp();
        connection?.socket.close();
    }

    /** @param {Gio.SocketConnection} connection */
    #checkPeer(connection) {
        const peer = connection.socket.get_credentials();
        // The kernel marks the file of a program that has been upgraded since it started.
        const path = GLib.file_read_link(`/proc/${peer.get_unix_pid()}/exe`).replace(/ \(deleted\)$/, '');
        const isAgent = identity(Gio.File.new_for_path(path)) === identity(this.#program);
        if (!isAgent || !peer.is_same_user(new Gio.Credentials()))
            throw new Error(`${path} listens in place of ${this.#program.get_path()}, and is sent nothing`);
    }
}

/**
 * @param {Gio.File} file
 * @returns {string | null} the same for every path to one file
 */
function identity(file) {
    return file.query_info('id::file', Gio.FileQueryInfoFlags.NONE, null).get_attribute_string('id::file');
}

/**
 * @param {Gio.OutputStream} stream
 * @param {Gio.Cancellable} cancellable cancelled here if the agent does not read
 * @returns {Send} writes in order, and never blocks the Shell
 */
function sender(stream, cancellable) {
    /** @type {GLib.Bytes[]} */
    const queue = [];
    const drain = async () => {
        while (queue.length > 0) {
            // eslint-disable-next-line no-await-in-loop
            const written = await stream.write_bytes_async(queue[0], GLib.PRIORITY_DEFAULT, cancellable);
            const left = queue[0].get_size() - written;
            queue.splice(0, 1, ...left > 0 ? [GLib.Bytes.new_from_bytes(queue[0], written, left)] : []);
        }
    };
    return (report, payload) => {
        const isIdle = queue.length === 0;
        queue.push(new GLib.Bytes(new TextEncoder().encode(`${JSON.stringify(report)}\n`)), ...payload ? [payload] : []);
        if (isIdle)
            drain().catch(() => cancellable.cancel());
        else if (queue.length > LONGEST_QUEUE)
            cancellable.cancel();
    };
}
