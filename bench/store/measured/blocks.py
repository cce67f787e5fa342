"""The binary forms of spectra and waveforms. Stored blocks must decode in every later release.

These are pure functions between arrays and bytes. A block begins with two bytes that name its
format, and docs/reference/sql.md describes both formats for users.
"""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_SPECTRUM_FORMAT = b"S1"
_WAVEFORM_FORMAT = b"W1"
_CACHED_SAMPLES = 16_000


def pack_spectrum(frequency_hz: NDArray[np.float64], ohms: NDArray[np.complex128]) -> bytes:
    """Pack a sweep: `S1`, then all frequencies, all Re Z and all Im Z as little-endian doubles."""
    return _SPECTRUM_FORMAT + np.array([frequency_hz, ohms.real, ohms.imag], "<f8").tobytes()


def unpack_spectrum(block: bytes) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """Give the frequencies and the complex impedances of a packed sweep."""
    frequency_hz, real, imaginary = np.frombuffer(block, "<f8", offset=2).reshape(3, -1)
    return frequency_hz.copy(), real + 1j * imaginary


def pack_waveforms(volts: Sequence[NDArray[np.float64]], step_v: Sequence[float]) -> bytes:
    """Pack equally long channels, each rounded to its converter's step.

    1. Each sample becomes its converter's code, round(volts / step).
    2. Each code becomes its difference d from the one before, which is small on a smooth trace.
    3. Zigzag coding makes d unsigned: 2d if d ≥ 0, and −2d − 1 if not.
    4. The lowest bytes of all these numbers come first, then the next bytes, and so on. The higher
       of these *byte planes* are nearly all zero, so zlib packs them tightly.

    The block is `W1`, one byte for the number of planes, and the zlib stream.
    """
    # Few calls suit a small capture, and a large one is twice as fast in pieces that fit the cache.
    count = len(volts)
    samples = volts[0].size
    steps = np.array(step_v)[:, None]
    together = max(_CACHED_SAMPLES // max(samples, 1), 1)
    pieces = [slice(first, first + together) for first in range(0, count, together)]
    planes = [_byte_planes(np.array(volts[piece]) / steps[piece]) for piece in pieces]
    width = max(map(len, planes))
    stacked = np.zeros((width, count, samples), np.uint8)
    for piece, own in zip(pieces, planes, strict=True):
        stacked[: len(own), piece] = own
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    packed = compressor.compress(stacked.data) + compressor.flush()
    return _WAVEFORM_FORMAT + bytes([width]) + packed


def _byte_planes(steps: NDArray[np.float64]) -> list[NDArray[np.uint8]]:
    """Code channels that are given in converter steps, and split them into byte planes."""
    codes = np.rint(steps).astype(np.int64)
    differences = codes.copy()
    differences[:, 1:] -= codes[:, :-1]
    zigzag = (differences << 1) ^ (differences >> 63)
    bits = max(int(zigzag.max(initial=0)).bit_length(), 1)
    return [(zigzag >> shift).astype(np.uint8) for shift in range(0, bits, 8)]


def unpack_waveforms(block: bytes, step_v: Sequence[float]) -> NDArray[np.float64]:
    """Give the volts of packed channels, one row for each channel."""
    stream = zlib.decompress(block[3:])
    width = block[2]
    planes = np.frombuffer(stream, np.uint8).reshape(width, -1)
    padded = np.zeros((planes.shape[1], 8), np.uint8)
    padded[:, :width] = planes.T
    zigzag = padded.view("<i8").reshape(len(step_v), -1)
    codes = np.cumsum((zigzag >> 1) ^ -(zigzag & 1), axis=1)
    return np.asarray(codes * np.array(step_v)[:, None], np.float64)
