"""A software modem in noise: minimodem's Bell 202 tones, at 1,200 baud.

    shiftmatch demo FILE --through examples/noisy_modem.py

The noise flips bits. It also hides start bits and fakes others, so that about one byte in 1,000 is dropped or
added. `transmit` returns whatever arrived, and the ends find and correct those slips.
"""

import shutil
import subprocess
import sys
import tempfile

import numpy as np
from scipy.io import wavfile

ALPHABETS = (2, 2)  # a byte is eight uses, since bits are quicker to learn than 256 symbols

BAUD = 1200
SAMPLE_RATE = 48_000
SNR_DB = 12.2  # Eb/N0. At 11 dB, one byte in 100 slips.
NOISE = np.random.default_rng()

if not shutil.which("minimodem"):
    sys.exit("this link needs minimodem: on Debian or Ubuntu, apt install minimodem")


def minimodem(options: str, sound_file: str, data: bytes = b"") -> bytes:
    """Run minimodem on a sound file, and return what it prints."""
    command = ["minimodem", *options.split(), "--quiet", "--file", sound_file, str(BAUD)]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def transmit(x: np.ndarray) -> np.ndarray:
    """Modulate the bits, add white noise, and return the bits that are demodulated."""
    with tempfile.NamedTemporaryFile(suffix=".wav") as sound:
        minimodem(f"--tx --volume 0.1 --samplerate {SAMPLE_RATE}", sound.name, np.packbits(x).tobytes())
        tones = wavfile.read(sound.name)[1] / 2**15
        noise_power = np.mean(tones**2) * SAMPLE_RATE / (2 * BAUD) / 10 ** (SNR_DB / 10)
        noisy = tones + NOISE.normal(0, np.sqrt(noise_power), len(tones))
        wavfile.write(sound.name, SAMPLE_RATE, noisy.astype(np.float32))
        return np.unpackbits(np.frombuffer(minimodem("--rx", sound.name), np.uint8))
