"""The budgets, the colour error and the reference saving that both dimming scorers use."""
import numpy as np
from skimage.color import deltaE_ciede2000, xyz2lab

# Colour error allowed in one frame: mean, 99th and 99.9th percentile.
BUDGETS = {"subtle": (0.25, 1.0, 3.0), "balanced": (1.0, 5.0, 10.0), "strong": (3.0, 10.0, 15.0)}
MIN_SLOPE = 0.25  # every grey step keeps at least this share of its size: nothing clips
MIN_BACKLIGHT = 0.25
GAMMA, BLACK = 2.2, 0.001
CODES = np.arange(256) / 255
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def emitted(backlight: float, lut: np.ndarray) -> np.ndarray:
    return backlight * (BLACK + (1 - BLACK) * lut**GAMMA)


UNDIMMED = emitted(1.0, np.tile(CODES[:, None], 3))


def pick(image: np.ndarray, count: int) -> np.ndarray:
    pixels = image.reshape(-1, 3)
    return pixels[np.random.default_rng(0).integers(0, len(pixels), count)]


class Frame:
    def __init__(self, picked: np.ndarray) -> None:
        words = picked.astype(np.uint32) @ np.array([65536, 256, 1], np.uint32)
        packed, self.index = np.unique(words, return_inverse=True)
        self.colours = np.stack([packed >> 16, packed >> 8 & 255, packed & 255], axis=1)
        self.original = self.lab(self.colours, UNDIMMED)

    @staticmethod
    def lab(colours: np.ndarray, light: np.ndarray) -> np.ndarray:
        return xyz2lab(light[colours, [0, 1, 2]] @ TO_XYZ.T)

    def error(self, backlight: float, lut: np.ndarray) -> np.ndarray:
        light = emitted(backlight, lut)
        # Under the reference's curve most colours keep their light exactly, and need no arithmetic.
        changed = (np.abs(light - UNDIMMED) > 1e-12)[self.colours, [0, 1, 2]].any(axis=1)
        by_colour = np.zeros(len(self.colours))
        by_colour[changed] = deltaE_ciede2000(self.original[changed], self.lab(self.colours[changed], light))
        delta = by_colour[self.index]
        return np.array([delta.mean(), *np.percentile(delta, [99, 99.9])])


def brightest_curve(backlight: float) -> np.ndarray:
    exact = np.clip((emitted(1.0, CODES) / backlight - BLACK) / (1 - BLACK), 0, None) ** (1 / GAMMA)
    knee = 1 - MIN_SLOPE * (1 - CODES) / backlight ** (1 / GAMMA)
    return np.tile(np.minimum(exact, knee)[:, None], 3)


def reference_backlight(frame: Frame, budget: tuple[float, ...]) -> float:
    low, high = MIN_BACKLIGHT, 1.0
    for _ in range(8):
        middle = (low + high) / 2
        if (frame.error(middle, brightest_curve(middle)) <= budget).all():
            high = middle
        else:
            low = middle
    return high
