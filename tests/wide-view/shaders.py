"""Holds each exported shader to nitsctl's own output, within one code. Usage: shaders.py NITSCTL PICOM..."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from gles import Gles
from PIL import Image, ImageGrab

# Odd, so that blocks are cut at two edges and a pattern counted from the bottom would show.
WIDTH, HEIGHT = 321, 203
RECIPES = [
    "--gamma 2.2",
    "--panel panel.toml --table power --pattern staggered-4in7",
    "--gamma 2.4 --table quad --pattern pixel-2x4",
    "--gamma 2.2 --strength 0.6 --pattern subpixel-2x2",
]
MPV = ["mpv", "--no-config", "--no-osc", "--quiet", "--image-display-duration=inf", "--geometry=+0+0", "--gpu-sw=yes"]


def read(path: Path) -> np.ndarray:
    return np.asarray(Image.open(path).convert("RGB"))


def difference(one: np.ndarray, other: np.ndarray) -> int:
    return int(np.abs(one.astype(int) - other).max())


class Bench:
    def __init__(self, nitsctl: str, folder: Path) -> None:
        self.nitsctl, self.folder, self.source = Path(nitsctl).resolve(), folder, folder / "source.png"
        self.picture = self.halftoned("scene:dusk", "--gamma 2.2 --strength 0")[200::2, 400::2][:HEIGHT, :WIDTH].copy()
        self.picture[:50, :160] = self.halftoned("scene:terminal", "--gamma 2.2 --strength 0")[:50, :160]
        # Every code, under noise that grows from none until it counts as edges.
        noise = np.random.default_rng(1).uniform(-1, 1, (80, WIDTH, 3)) * np.arange(-8, 72).clip(0)[:, None, None]
        self.picture[-80:] = (np.linspace(0, 255, WIDTH)[:, None] + noise).clip(0, 255)
        Image.fromarray(self.picture).save(self.source)

    def wide_view(self, *arguments: str | Path) -> bytes:
        command: list[str | Path] = [self.nitsctl, "wide-view", *arguments]
        return subprocess.run(command, cwd=Path(__file__).parent, check=True, capture_output=True).stdout

    def halftoned(self, source: str | Path, recipe: str) -> np.ndarray:
        self.wide_view(source, self.folder / "halftoned.png", *recipe.split())
        return read(self.folder / "halftoned.png")

    def shader(self, host: str, recipe: str) -> Path:
        path = self.folder / f"{host}.glsl"
        path.write_bytes(self.wide_view("--shader", host, *recipe.split()))
        return path

    @contextmanager
    def running(self, *command: str | Path) -> Iterator[subprocess.Popen]:
        with open(self.folder / "log", "a") as log:
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            yield process
        finally:
            process.kill()
            process.wait()

    def on_screen(self, expected: np.ndarray, program: subprocess.Popen) -> int:
        """Waits until the screen is within one code of `expected`, and gives the difference."""
        deadline = time.monotonic() + 60
        while (off := difference(np.asarray(ImageGrab.grab((0, 0, WIDTH, HEIGHT), xdisplay="")), expected)) > 1:
            if program.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"{(self.folder / 'log').read_text()[-3000:]}\nthe screen stays {off} codes off")
            time.sleep(0.1)
        return off


@contextmanager
def x_server() -> Iterator[None]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "400x300x24", "-nolisten", "tcp", "-noreset", "-nocursor"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            os.environ["DISPLAY"] = f":{int(server.stdout.readline())}"
            yield
        finally:
            server.terminate()


def check(bench: Bench, gles: Gles, picoms: list[str], recipe: str) -> Iterator[tuple[str, int]]:
    expected = bench.halftoned(bench.source, recipe)
    assert (expected != bench.picture).mean() > 0.5, "too little is halftoned to tell a shader from none"
    drawn = gles.draw(bench.shader("hyprland", recipe).read_text(), bench.picture)
    yield "Hyprland (GLES)", difference(drawn, expected)

    with bench.running(*MPV, "--vo=gpu", f"--glsl-shader={bench.shader('mpv', recipe)}", bench.source) as mpv:
        yield "mpv", bench.on_screen(expected, mpv)

    with bench.running(*MPV, "--vo=x11", bench.source) as viewer:
        for picom in picoms:
            bench.on_screen(bench.picture, viewer)
            version = subprocess.check_output([picom, "--version"], text=True).split()[0]
            if version.startswith("v9"):
                load = ["--glx-fshader-win", bench.shader("picom-9", recipe).read_text()]
            else:
                load = ["--window-shader-fg", str(bench.shader("picom", recipe))]
            with bench.running(picom, "--config", "/dev/null", "--backend", "glx", "--no-use-damage", *load) as program:
                yield f"picom {version}", bench.on_screen(expected, program)


def main() -> None:
    nitsctl, *picoms = sys.argv[1:]
    os.environ["LIBGL_ALWAYS_SOFTWARE"] = "1"
    os.environ.pop("WAYLAND_DISPLAY", None)
    with tempfile.TemporaryDirectory() as folder, x_server():
        bench, gles = Bench(nitsctl, Path(folder)), Gles()
        for recipe in RECIPES:
            results = dict(check(bench, gles, picoms, recipe))
            print(f"{recipe}\n    codes off at most:", ", ".join(f"{name} {off}" for name, off in results.items()))
            if max(results.values()) > 1:
                sys.exit("a shader is more than one code off")


if __name__ == "__main__":
    main()
