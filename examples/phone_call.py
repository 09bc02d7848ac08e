"""A phone call: BPSK at 2,000 baud, through the telephone band and the GSM 06.10 voice codec.

    shiftmatch demo FILE --through examples/phone_call.py

The codec is made for speech, and gets about one bit in seven wrong. Its errors depend on the neighbouring
symbols, which the ends learn and use. The modem has no equaliser and no error correction of its own.
"""

import shutil
import subprocess
import sys

import numpy as np

ALPHABETS = (2, 8)  # a bit goes in, and one of eight levels comes out

PULSE = np.array([1, 0, -1, 0])  # one cycle of 2 kHz, at 8,000 samples a second
VOLUME = 8000  # of 32,767
THRESHOLDS = np.linspace(-0.75, 0.75, 7)
AUDIO = "--type raw --rate 8000 --channels 1 --encoding signed --bits 16 -"
GSM = "--type gsm -"
BAND = "sinc 300 sinc -3400"

if not shutil.which("sox"):
    sys.exit("this link needs sox: on Debian or Ubuntu, apt install sox")


def sox(arguments: str, sound: bytes) -> bytes:
    """Pass sound through sox."""
    command = ["sox", "--no-dither", *arguments.split()]
    return subprocess.run(command, input=sound, stdout=subprocess.PIPE, check=True).stdout


def transmit(x: np.ndarray) -> np.ndarray:
    """Modulate the bits, pass them through the codec, and return one level for each."""
    spoken = np.outer(np.where(x, VOLUME, -VOLUME), PULSE).astype(np.int16)
    coded = sox(f"{AUDIO} {GSM} {BAND}", spoken.tobytes())
    decoded = np.frombuffer(sox(f"{GSM} {AUDIO}", coded), np.int16)
    # The codec delays nothing, but pads its last frame. A real call starts late: set GUARD for that.
    pulses = decoded[: spoken.size].reshape(spoken.shape)
    return np.digitize(pulses @ PULSE / (VOLUME * PULSE @ PULSE), THRESHOLDS)
