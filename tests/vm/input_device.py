"""Real input devices, made through uinput."""

import fcntl
import os
import struct

from laptop import sh

# From linux/uinput.h and linux/input-event-codes.h.
UI_SET_EVBIT, UI_SET_KEYBIT, UI_SET_SWBIT = 0x40045564, 0x40045565, 0x4004556D
UI_DEV_SETUP, UI_DEV_CREATE = 0x405C5503, 0x5501
EV_SYN, EV_KEY, EV_SW = 0, 1, 5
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
