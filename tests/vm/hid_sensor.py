"""A HID light sensor, played through /dev/uhid to the kernel's own hid-sensor-als (see linux/uhid.h)."""

import os
import select
import struct
import threading

GET_REPORT, GET_REPORT_REPLY, CREATE, INPUT, SET_REPORT, SET_REPORT_REPLY = range(9, 15)
FEATURE_REPORT = 0
EVENT_SIZE = 4380
BUS_USB = 3
REPORT_ID = b"\x01"
ALL_EVENTS, FULL_POWER = 2, 2
DESCRIPTOR = bytes.fromhex(
    "05 20 09 41 a1 00 85 01"  # sensor page, ambient light, report 1
    "0a 16 03 15 01 25 02 75 08 95 01 a1 02 0a 40 08 0a 41 08 b1 00 c0"  # feature: reporting state
    "0a 19 03 15 01 25 06 a1 02 0a 50 08 0a 51 08 0a 52 08 0a 53 08 0a 54 08 0a 55 08 b1 00 c0"  # feature: power state
    "0a 0e 03 15 00 27 ff ff ff 7f 75 20 b1 02"  # feature: report interval in milliseconds
    "0a d1 04 55 0d 81 02"  # input: illuminance in thousandths of a lux
)
COLOUR = bytes.fromhex("0a d2 04 55 00 81 02")  # input: colour temperature in kelvin
END = b"\xc0"


class HidSensor:
    """Plugged in from its making until `unplug`."""

    def __init__(self, lux: float, kelvin: int = 0) -> None:
        self.lux, self.kelvin = lux, kelvin
        descriptor = DESCRIPTOR + COLOUR * bool(kelvin) + END
        self.hangs = False
        self.polls = 0  # each read of sysfs is one
        self._features = struct.pack("<BBI", 1, 6, 50)  # no events, power off
        self._plugged = True
        self._uhid = os.open("/dev/uhid", os.O_RDWR)
        identity = struct.pack("<128s64s64sHH4I", b"test light sensor", b"", b"", len(descriptor), BUS_USB, 1, 1, 0, 0)
        self._send(CREATE, identity + descriptor)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def powered(self) -> bool:
        return self._features[1] == FULL_POWER

    def unplug(self) -> None:
        if self._plugged:
            self._plugged = False
            self._thread.join()
            os.close(self._uhid)

    def _send(self, kind: int, body: bytes) -> None:
        os.write(self._uhid, (struct.pack("<I", kind) + body).ljust(EVENT_SIZE, b"\0"))

    def _reading(self) -> bytes:
        return REPORT_ID + struct.pack("<I", round(self.lux * 1000)) + struct.pack("<I", self.kelvin) * bool(self.kelvin)

    def _serve(self) -> None:
        while self._plugged:
            if select.select([self._uhid], [], [], 0.3)[0]:
                self._answer(os.read(self._uhid, EVENT_SIZE))
            elif self.powered and self._features[0] == ALL_EVENTS and not self.hangs:
                self._send(INPUT, struct.pack("<H", len(self._reading())) + self._reading())

    def _answer(self, event: bytes) -> None:
        kind, request, _, report_kind, size = struct.unpack_from("<IIBBH", event)
        if kind == SET_REPORT:
            self._features = event[13 : 12 + size]
            self._send(SET_REPORT_REPLY, struct.pack("<IH", request, 0))
        elif kind == GET_REPORT:
            if report_kind != FEATURE_REPORT:
                self.polls += 1
                if self.hangs:
                    return
            report = REPORT_ID + self._features if report_kind == FEATURE_REPORT else self._reading()
            self._send(GET_REPORT_REPLY, struct.pack("<IHH", request, 0, len(report)) + report)
