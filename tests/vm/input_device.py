"""Real input devices, made through uinput."""

import fcntl
import os
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from laptop import sh

# From linux/uinput.h and linux/input-event-codes.h.
UI_SET_EVBIT, UI_SET_KEYBIT, UI_SET_SWBIT = 0x40045564, 0x40045565, 0x4004556D
UI_DEV_SETUP, UI_DEV_CREATE = 0x405C5503, 0x5501
EV_SYN, EV_KEY, EV_SW = 0, 1, 5
KEY_LEFTSHIFT, KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP = 42, 224, 225
KEY_E, KEY_T, KEY_LEFTALT = 18, 20, 56
BUS_HOST = 0x19


class InputDevice:
    def __init__(self, name: str, kind: int, codes: list[int]) -> None:
        sh("modprobe --all uinput evdev")
        self.kind = kind
        self.fd = os.open("/dev/uinput", os.O_WRONLY)
        fcntl.ioctl(self.fd, UI_SET_EVBIT, kind)
        for code in codes:
            fcntl.ioctl(self.fd, UI_SET_KEYBIT if kind == EV_KEY else UI_SET_SWBIT, code)
        fcntl.ioctl(self.fd, UI_DEV_SETUP, struct.pack("4H80sI", BUS_HOST, 0, 5, 0, name.encode(), 0))
        fcntl.ioctl(self.fd, UI_DEV_CREATE)

    def send(self, code: int, value: int) -> None:
        for event in ((self.kind, code, value), (EV_SYN, 0, 0)):
            os.write(self.fd, struct.pack("2l2Hi", 0, 0, *event))

    def tap(self, code: int) -> None:
        self.send(code, 1)
        self.send(code, 0)

    def close(self) -> None:
        os.close(self.fd)


class Keyboard(InputDevice):
    def __init__(self) -> None:
        # udev takes a device for a keyboard if it has the first 31 keys.
        super().__init__("Test keyboard", EV_KEY, [*range(1, 60), KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP])

    def chord(self, modifier: int, code: int) -> None:
        self.send(modifier, 1)
        self.tap(code)
        self.send(modifier, 0)

    @contextmanager
    def typing(self) -> Iterator[None]:
        """The emulated processor can take longer over a command than a pause in input lasts."""
        done = threading.Event()

        def tap() -> None:
            while not done.wait(0.3):
                self.tap(KEY_LEFTSHIFT)

        threading.Thread(target=tap).start()
        try:
            yield
        finally:
            done.set()
