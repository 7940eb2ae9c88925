"""Scores `nitsctl wide-view` on a model of a TN panel seen from the side, or draws what that model shows."""

import argparse
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

GAMMA = 2.2
# From the side the response keeps its ends and changes its power: it washes out from above and darkens from below.
VIEWS = {"above": GAMMA * 0.6, "below": GAMMA / 0.6}
SHARES_OF_WHITE = np.array([0.2126, 0.7152, 0.0722], np.float32)
MID_TONES = (64, 192)
# The eye is a Gaussian blur of this many pixels, which is just enough to merge the patterns.
EYE = 1.5
RECIPES = ["--table linear", "--table power", "--table power --exponent 4", "--table quad"]
LEAST_FALL = 1 / 3


def light(codes: np.ndarray, gamma: float = GAMMA) -> np.ndarray:
    return ((np.arange(256, dtype=np.float32) / 255) ** gamma)[codes]


def seen(subpixel_light: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(subpixel_light, (0, 0), EYE)


def luminance(codes: np.ndarray, gamma: float = GAMMA) -> np.ndarray:
    return seen(light(codes, gamma) @ SHARES_OF_WHITE)


def lightness(share_of_white: np.ndarray) -> np.ndarray:
    """CIE L*."""
    return np.where(share_of_white > 0.008856, 116 * np.cbrt(share_of_white) - 16, 903.3 * share_of_white)


def halftoned(nitsctl: str, codes: np.ndarray, recipe: str) -> np.ndarray:
    size = f"{codes.shape[1]}x{codes.shape[0]}"
    command = [nitsctl, "wide-view", "--gamma", str(GAMMA), "--raw", size, "-", "-", *recipe.split()]
    output = subprocess.run(command, input=codes.tobytes(), capture_output=True, check=True).stdout
    return np.frombuffer(output, np.uint8).reshape(codes.shape)


def mid_tone_errors(photo: np.ndarray, versions: list[np.ndarray]) -> list[list[float]]:
    """For each version, the mean L* by which the mid-tones miss the photo seen head-on: in each view, then head-on."""
    true = luminance(photo)
    low, high = light(np.array(MID_TONES))
    mid = (true >= low) & (true <= high)
    wanted = lightness(true[mid])
    gammas = [*VIEWS.values(), GAMMA]
    return [[np.abs(lightness(luminance(shown, gamma)[mid]) - wanted).mean() for gamma in gammas] for shown in versions]


def detail_kept(photo: np.ndarray, shown: np.ndarray) -> list[float]:
    """How much of the photo's step in light from each pixel to the next is left, across and down, by least squares."""
    kept = []
    for axis in (1, 0):
        before, after = (np.diff(light(codes[..., 1]), axis=axis) for codes in (photo, shown))
        kept.append(float((before * after).sum() / (before * before).sum()))
    return kept


def score(nitsctl: str, folder: Path) -> None:
    paths = sorted(folder.iterdir())
    errors, detail = [], []
    for path in paths:
        picture = Image.open(path).convert("RGB")
        picture.thumbnail((1920, 1080))
        photo = np.asarray(picture)
        versions = [halftoned(nitsctl, photo, recipe) for recipe in RECIPES]
        errors.append(mid_tone_errors(photo, [photo, *versions]))
        detail.append([detail_kept(photo, shown) for shown in versions])
    untreated, *treated = np.mean(errors, axis=0)
    print(f"Mid-tone error in L* on {len(paths)} photos; untreated {untreated[0]:.1f} above, {untreated[1]:.1f} below")
    falls = [1 - error[:2] / untreated[:2] for error in treated]
    for recipe, error, fall, (across, down) in zip(RECIPES, treated, falls, np.mean(detail, axis=0), strict=True):
        sides = ", ".join(f"{view} {error[at]:.1f} (-{fall[at]:.1%})" for at, view in enumerate(VIEWS))
        print(f"{recipe:27} {sides}, head-on {error[2]:.2f}; detail kept {across:.0%} across, {down:.0%} down")
    if not min(falls[0]) >= LEAST_FALL:
        sys.exit(f"the default table must take at least {LEAST_FALL:.0%} off the error in each view")


def draw(nitsctl: str, path: Path) -> None:
    command = [nitsctl, "wide-view", "--gamma", str(GAMMA), "--strength", "0", "scene:dusk", "-"]
    png = subprocess.run(command, capture_output=True, check=True).stdout
    scene = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR_RGB)
    assert scene is not None
    columns = {"untreated": scene}
    columns |= {f"{name} table": halftoned(nitsctl, scene, f"--table {name}") for name in ("linear", "quad")}
    rows = {"Head-on": GAMMA} | {f"From {view}": gamma for view, gamma in VIEWS.items()}
    width, height, gap, caption = 320, 180, 10, 24
    sheet = Image.new("RGB", (gap + len(columns) * (width + gap), len(rows) * (height + caption + gap)), "white")
    for row, (view, gamma) in enumerate(rows.items()):
        for column, (name, codes) in enumerate(columns.items()):
            small = cv2.resize(seen(light(codes, gamma)), (width, height), interpolation=cv2.INTER_AREA)
            left, top = gap + column * (width + gap), row * (height + caption + gap)
            ImageDraw.Draw(sheet).text((left, top + 5), f"{view}, {name}", "black", ImageFont.load_default(14))
            sheet.paste(Image.fromarray((255 * small ** (1 / GAMMA)).round().astype(np.uint8)), (left, top + caption))
    sheet.save(path, quality=90, subsampling=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nitsctl")
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("--photos", type=Path, help="score the pictures in this folder")
    task.add_argument("--draw", type=Path, help="write the built-in dusk scene, before and after, to this file")
    args = parser.parse_args()
    if args.photos:
        score(args.nitsctl, args.photos)
    else:
        draw(args.nitsctl, args.draw)


if __name__ == "__main__":
    main()
