// Loads the library that reads a framebuffer. It is installed with nitsd, outside the paths that GJS searches.

import System from 'system';

/** @typedef {{read: (framebuffer: unknown) => import('gi://GLib').default.Bytes | null}} Library */

/** GJS moved to another libgirepository with this version, and loading both into one process aborts it. */
const GIREPOSITORY_3_SINCE = 18502;

/**
 * @param {string} folder
 * @returns {Promise<Library | Error>}
 */
export async function loadLibrary(folder) {
    try {
        const isNew = System.version >= GIREPOSITORY_3_SINCE;
        const {Repository} = (await import(`gi://GIRepository?version=${isNew ? '3.0' : '2.0'}`)).default;
        const paths = isNew ? Repository.dup_default() : Repository;
        paths.prepend_search_path(folder);
        paths.prepend_library_path(folder);
        const name = 'gi://NitsdPixels?version=1.0';
        return (await import(name)).default;
    } catch (error) {
        return new Error(`cannot load the library in ${folder}`, {cause: error});
    }
}
