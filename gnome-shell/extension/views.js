/**
 * @param {string} connector
 * @returns {any} the stage's view of that output, unless it is off
 */
export function viewOf(connector) {
    return global.stage.peek_stage_views().find(view => view.name === connector);
}
