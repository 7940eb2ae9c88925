// On amdgpu a new gamma ramp ends panel self refresh until another frame is drawn.

export class Repaint {
    obey() {
        global.stage.queue_redraw();
    }
}
