"""The binary forms of spectra and waveforms. Stored blocks must decode in every later release."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_SPECTRUM_FORMAT = b"S1"
_WAVEFORM_FORMAT = b"W1"


def pack_spectrum(frequency_hz: NDArray[np.float64], ohms: NDArray[np.complex128]) -> bytes:
    """`S1`, then all frequencies, real parts and imaginary parts as little-endian doubles."""
    return _SPECTRUM_FORMAT + np.array([frequency_hz, ohms.real, ohms.imag], "<f8").tobytes()


def unpack_spectrum(block: bytes) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    frequency_hz, real, imaginary = np.frombuffer(block, "<f8", offset=2).reshape(3, -1)
    return frequency_hz.copy(), real + 1j * imaginary


def pack_waveforms(volts: Sequence[NDArray[np.float64]], step_v: Sequence[float]) -> bytes:
    """Equally long channels, each rounded to its converter's step.

    `W1`, a byte for the width, then zlib over the byte planes of the zigzag-coded differences.
    """
    codes = np.rint(np.array(volts) / np.array(step_v)[:, None]).astype(np.int64)
    differences = np.diff(codes, prepend=0)
    zigzag = (differences << 1) ^ (differences >> 63)
    width = max((int(zigzag.max(initial=0)).bit_length() + 7) // 8, 1)
    planes = zigzag.astype("<i8", copy=False).view(np.uint8).reshape(-1, 8)[:, :width].T
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    packed = compressor.compress(planes.tobytes()) + compressor.flush()
    return _WAVEFORM_FORMAT + bytes([width]) + packed


def unpack_waveforms(block: bytes, step_v: Sequence[float]) -> NDArray[np.float64]:
    """Volts, one row a channel."""
    planes = np.frombuffer(zlib.decompress(block[3:]), np.uint8).reshape(block[2], -1)
    padded = np.zeros((planes.shape[1], 8), np.uint8)
    padded[:, : block[2]] = planes.T
    zigzag = padded.view("<i8").reshape(len(step_v), -1)
    codes = np.cumsum((zigzag >> 1) ^ -(zigzag & 1), axis=1)
    return np.asarray(codes * np.array(step_v)[:, None], np.float64)
