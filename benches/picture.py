"""Print the seconds that OpenCV takes over the grey histogram of a frame. Usage: picture.py WIDTH HEIGHT < BGRA"""
import sys
import time

import cv2
import numpy as np

cv2.setNumThreads(1)
width, height = map(int, sys.argv[1:])
frame = np.frombuffer(sys.stdin.buffer.read(), np.uint8).reshape(height, width, 4)
grey = np.empty((height, width), np.uint8)
times = []
for _ in range(25):
    start = time.thread_time()
    cv2.cvtColor(frame, cv2.COLOR_BGRA2GRAY, dst=grey)
    cv2.calcHist([grey], [0], None, [256], [0, 256])
    times.append(time.thread_time() - start)
print(sorted(times)[len(times) // 2])
