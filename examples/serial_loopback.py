"""A link for --through: a serial port whose far end is looped back, by a wire from TX to RX or a repeater.

    SERIAL_PORT=/dev/ttyUSB0 SERIAL_BAUD=9600 shiftmatch demo FILE --through examples/serial_loopback.py

The port is opened once, when this file is loaded, and stays open from one transfer to the next.
"""

import os
import sys

import numpy as np

try:
    import serial
except ImportError:
    sys.exit("this link needs pyserial: pip install pyserial")

BAUD = int(os.environ.get("SERIAL_BAUD", "115200"))
LATENCY = 0.2  # seconds that the last byte may take to come back

ALPHABETS = (
    2,
    2,
)  # a byte is eight uses, because a binary channel is quicker to learn than one of 256 symbols
LONGEST = 8 * min(BAUD // 10, 2048)  # a call takes a second at most, and its echo fits the port's buffer

port = serial.Serial(os.environ.get("SERIAL_PORT", "/dev/ttyUSB0"), BAUD, exclusive=True)


def transmit(x: np.ndarray) -> np.ndarray:
    """Send the bits, and return those that come back."""
    data = np.packbits(x).tobytes()
    port.reset_input_buffer()  # late bytes from the previous call would misalign this one
    port.timeout = 10 * len(data) / BAUD + LATENCY  # a byte is ten bits, with its start and stop bits
    port.write(data)
    echo = port.read(len(data))  # if bytes were lost, this returns the rest at the timeout
    return np.unpackbits(np.frombuffer(echo, np.uint8))
