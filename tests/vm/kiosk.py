"""A program that is DRM master without a desktop's manners, and can lend its card to nitsd."""

import ctypes
import errno
import fcntl
import os
import struct
import threading
from pathlib import Path
from typing import Self

from laptop import eventually

CARD = "/dev/dri/card0"
SET_MASTER = ord("d") << 8 | 0x1E
SD_BUS = ctypes.CDLL("libsystemd.so.0")


class BusError(ctypes.Structure):
    _fields_ = [("name", ctypes.c_char_p), ("message", ctypes.c_char_p), ("need_free", ctypes.c_int)]


def paint(*greys: int) -> None:
    """Fills the console's frame buffer with bands of these greys."""
    stride = int(Path("/sys/class/graphics/fb0/stride").read_text())
    height = int(Path("/sys/class/graphics/fb0/virtual_size").read_text().split(",")[1])
    with open("/dev/fb0", "r+b") as screen:
        screen.write(b"".join(bytes([greys[row * len(greys) // height]]) * stride for row in range(height)))


class Kiosk:
    def __init__(self) -> None:
        self.fd = os.open(CARD, os.O_RDWR)
        eventually(self._become_master)
        crtc = ctypes.c_uint32()
        self._drm(0xA0, "4Q8I", 0, ctypes.addressof(crtc), 0, 0, 0, 1, 0, 0, 0, 0, 0, 0)
        self.crtc = crtc.value
        self.bus = ctypes.c_void_p()
        self.flips = self.refused_flips = 0
        self._closing = threading.Event()
        self._flipper = threading.Thread(target=self._flip)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._flipper.is_alive():
            self._flipper.join()
        SD_BUS.sd_bus_flush_close_unref(self.bus)
        os.close(self.fd)

    def _become_master(self) -> bool:
        try:
            return fcntl.ioctl(self.fd, SET_MASTER) == 0
        except OSError:
            return False

    def _drm(self, number: int, layout: str, *fields: int) -> tuple[int, ...]:
        data = bytearray(struct.pack(layout, *fields))
        fcntl.ioctl(self.fd, 3 << 30 | len(data) << 16 | ord("d") << 8 | number, data)
        return struct.unpack(layout, data)

    def connector_count(self) -> int:
        return self._drm(0xA0, "4Q8I", *[0] * 12)[6]

    def set_gamma(self, *gains: float) -> None:
        """Scales red, green and blue, as a night light does."""
        ramps = [(ctypes.c_uint16 * 256)(*(round(code * 257 * gain) for code in range(256))) for gain in gains]
        self._drm(0xA5, "2I3Q", self.crtc, 256, *map(ctypes.addressof, ramps))

    def start_flipping(self) -> None:
        self._flipper.start()

    def _flip(self) -> None:
        """Flips to the picture that is on screen, each time the last flip is done."""
        framebuffer = self._drm(0xA1, "Q7I68x", 0, 0, self.crtc, 0, 0, 0, 0, 0)[3]
        while not self._closing.wait(0.05):
            try:
                self._drm(0xB0, "4IQ", self.crtc, framebuffer, 1, 0, 0)
            except OSError as error:
                self.refused_flips += 1
                if error.errno != errno.EBUSY:
                    raise
            else:
                os.read(self.fd, 1024)
                self.flips += 1

    def call(self, method: str, *descriptors: int) -> str:
        """Calls org.nitsd.Kiosk1, and gives the error's text or nothing."""
        if not self.bus:  # The bus drops a connection that waits long before its first call.
            SD_BUS.sd_bus_open_system(ctypes.byref(self.bus))
        error = BusError()
        target = b"org.nitsd.Daemon1", b"/org/nitsd", b"org.nitsd.Kiosk1", method.encode()
        SD_BUS.sd_bus_call_method(self.bus, *target, ctypes.byref(error), None, b"h" * len(descriptors), *descriptors)
        return f"{error.name.decode()}: {error.message.decode()}" if error.name else ""
