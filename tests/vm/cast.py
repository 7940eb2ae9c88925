"""Casts KWin's first screen through PipeWire, and writes each frame to standard output. It runs as the user."""

import ctypes
import os
import signal
import socket
import struct

HIDDEN_CURSOR = 1
DISPLAY, REGISTRY, LISTED, OUTPUT, CASTER, STREAM = range(1, 7)
connection = socket.socket(socket.AF_UNIX)
connection.connect(f"{os.environ['XDG_RUNTIME_DIR']}/{os.environ['WAYLAND_DISPLAY']}")


def send(target: int, opcode: int, *numbers: int, start: bytes = b"") -> None:
    body = start + struct.pack(f"{len(numbers)}I", *numbers)
    connection.sendall(struct.pack("IHH", target, opcode, 8 + len(body)) + body)


def receive() -> tuple[int, int, bytes]:
    sender, opcode, size = struct.unpack("IHH", connection.recv(8, socket.MSG_WAITALL))
    return sender, opcode, connection.recv(size - 8, socket.MSG_WAITALL) if size > 8 else b""


send(DISPLAY, 1, REGISTRY)
send(DISPLAY, 0, LISTED)
offered: dict[bytes, bytes] = {}
while (event := receive())[0] != LISTED:
    offered.setdefault(event[2][8:-4].split(b"\0")[0], event[2][:-4])
send(REGISTRY, 0, 1, OUTPUT, start=offered[b"wl_output"])
send(REGISTRY, 0, 1, CASTER, start=offered[b"zkde_screencast_unstable_v1"])
send(CASTER, 0, STREAM, OUTPUT, HIDDEN_CURSOR)  # stream_output
while (event := receive())[0] != STREAM:
    pass
assert event[1] == 1, f"no stream was made: {event}"
(node,) = struct.unpack("I", event[2])

gstreamer = ctypes.CDLL("libgstreamer-1.0.so.0")
gstreamer.gst_init(None, None)
gstreamer.gst_parse_launch.restype = ctypes.c_void_p
pipeline = gstreamer.gst_parse_launch(f"pipewiresrc path={node} ! video/x-raw,format=BGRx ! fdsink sync=false".encode(), None)
PLAYING = 4
gstreamer.gst_element_set_state(ctypes.c_void_p(pipeline), PLAYING)
signal.pause()
