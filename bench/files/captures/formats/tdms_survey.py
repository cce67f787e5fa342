"""A first pass over a TDMS file's metadata, before any of its samples are read.

A TDMS file is a chain of segments. Each may add channels or set their properties anew, and holds
chunks of their samples. This pass holds the file to the limits, and keeps every change of a
channel's timing, of which npTDMS would keep only the last.
"""

import io
import re
from pathlib import Path
from typing import Any

from bench.files import limits
from bench.files.grids.libraries import library
from bench.files.limits import check_limit

History = dict[str, dict[int, dict[str, Any]]]
"""The timing that was set for each channel, by the number of its samples until then."""

_INTERLEAVED = 0x20
_DEFRAGMENT = "Defragment it with LabVIEW's TDMS Defragment, or split it."
_SCALE_INDEX = re.compile(r"NI_Scale\[(\d{1,20})")
_MOST_SCALES = 100  # of one channel, and coefficients of one polynomial


def survey(data: bytes, path: Path) -> History:
    """The history of each channel's timing. A file beyond the limits is refused."""
    reader = library("nptdms.reader", path).TdmsReader(_CountedReads(data, path))
    watcher = _SegmentWatcher(reader, path)
    reader._read_segment_metadata = watcher.read_segment
    reader.read_metadata()
    samples = sum(
        each.num_values * max(len(each.scaler_data_types or ()), 1)
        for each in reader.object_metadata.values()
    )
    check_limit(path, samples, limits.MOST_SAMPLES, "samples")
    return watcher.history


class _CountedReads(io.BytesIO):
    """npTDMS reads each field of the metadata by itself, so the reads measure its work."""

    def __init__(self, data: bytes, path: Path) -> None:
        super().__init__(data)
        self._path = path
        self._reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self._reads += 1
        if self._reads > limits.MOST_TDMS_FIELDS:
            most = limits.MOST_TDMS_FIELDS
            check_limit(self._path, self._reads, most, "fields of metadata", _DEFRAGMENT)
        return super().read(size)


class _SegmentWatcher:
    """Stands between npTDMS and its own reading of each segment's metadata."""

    def __init__(self, reader: Any, path: Path) -> None:
        self.history: History = {}
        self._reader = reader
        self._read_segment = reader._read_segment_metadata
        self._path = path
        self._segments = 0
        self._writes = 0

    def read_segment(self, *arguments: Any) -> Any:
        segment, properties_by_object = self._read_segment(*arguments)
        self._count(segment)
        for name, properties in (properties_by_object or {}).items():
            self._check_scales(properties)
            before = self._reader.object_metadata.get(name)
            samples_before = before.num_values if before else 0
            timing = self.history.setdefault(name, {}).setdefault(samples_before, {})
            timing.update((key, value) for key, value in properties if key.startswith("wf_"))
        return segment, properties_by_object

    def _count(self, segment: Any) -> None:
        objects = segment.ordered_objects
        is_interleaved = segment.toc_mask & _INTERLEAVED and not any(map(_is_daqmx, objects))
        chunks = 1 if is_interleaved else max(segment.num_chunks, 1)  # read all at once
        self._segments += 1
        self._writes += chunks * len(objects) + segment.num_chunks * sum(map(_texts_in, objects))
        channels = max(len(objects), len(self._reader.object_metadata))
        path = self._path
        check_limit(path, channels, limits.MOST_COLUMNS, "channels")
        check_limit(path, self._segments, limits.MOST_TDMS_SEGMENTS, "segments", _DEFRAGMENT)
        check_limit(path, self._writes, limits.MOST_TDMS_WRITES, "separate writes", _DEFRAGMENT)

    def _check_scales(self, properties: list[tuple[str, Any]]) -> None:
        """npTDMS makes room for as many scales as a property names, whether they exist or not."""
        for key, value in properties:
            if key == "NI_Number_Of_Scales" or key.endswith("Polynomial_Coefficients_Size"):
                check_limit(self._path, int(value), _MOST_SCALES, "scales or coefficients")
            if index := _SCALE_INDEX.match(key):
                check_limit(self._path, int(index[1]), _MOST_SCALES, "scales or coefficients")


def _is_daqmx(segment_object: Any) -> bool:
    return hasattr(segment_object, "daqmx_metadata")


def _texts_in(segment_object: Any) -> int:
    """Of one chunk. Unlike numbers, texts are read one by one."""
    is_text = segment_object.has_data and getattr(segment_object.data_type, "size", 0) is None
    return int(segment_object.number_values) if is_text else 0
