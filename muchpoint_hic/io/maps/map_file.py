"""Open the file that holds a map, and explain why if it cannot be read.

A `MapFile` hides whether the file is on disk, gzipped, on a server, or held open by the caller. If
the file turns out to be no map, its first lines are compared with the text formats in which
contacts often come, so that the error can give the command that converts it. `holds_contacts`
keeps an output from overwriting a map, a list of read pairs, or a text matrix named ``.matrix``.
"""

import errno
import gzip
import math
import os
import re
import shlex
import traceback
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import h5py

from ..gzipped_maps import InflatedCopy, inflated_copy
from ..remote import URL, RemoteFile, without_secrets

# Each kind of file starts with its signature.
HIC_SIGNATURE = b"HIC\0"
GZIP_SIGNATURE = b"\x1f\x8b"
HDF5_SIGNATURE = b"\x89HDF"
# Of the kinds of compression, only gzip is read. These others are named in an error.
_COMPRESSOR_BY_SIGNATURE = {b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd"}

# These HDF5 drivers read an ordinary file on disk, as opposed to memory or a file object.
_DISK_DRIVERS = ("sec2", "stdio", "windows")

# A format is recognised from this many bytes at the start of the file.
_SNIFF_BYTES = 1 << 12
# A line of a sparse matrix holds a row, a column and a value, both for HiC-Pro and for Juicer.
_MATRIX_LINE = re.compile(r"\d+\s+\d+\s+([\d.e+-]+|nan)", re.IGNORECASE)
# A line of HiC-Pro's allValidPairs holds a read's name, then each end's chromosome, position and
# strand.
_VALID_PAIRS_LINE = re.compile(r"\S+\t\S+\t\d+\t[+-]\t\S+\t\d+\t[+-]")
# A .pairs file starts with its header, or with a line that has both strands after the two ends.
_PAIRS_LINE = re.compile(r"## pairs format|\S+(\t\S+\t\d+){2}\t[+-]\t[+-]")
# A text matrix is taken for Juicer's dump, which counts in base pairs, only if its row and column
# numbers have a common divisor of at least this.
_MIN_DUMP_BINSIZE = 100


class MapFile:
    """A file that holds one map or several. A `MapLocation` says which of them is meant.

    The file is only ever read, and must not change while this object is in use. It is opened anew
    for each read, so that the object can be pickled for a worker.

    Attributes
    ----------
    address : str
        The absolute path or the URL. It may hold a password, so no message may show it.
    name : str
        The address without its secrets, for messages.
    path : str
        The file that is really read. It differs from `address` only for a gzipped map, where it
        is a temporary, inflated copy.
    handle : h5py.File or None
        The open file, if the caller's `Cooler` was made on one.
    is_remote : bool
        Whether the file is fetched from a server.
    """

    def __init__(self, address: str, handle: h5py.File | None = None) -> None:
        self.address = address
        self.name = without_secrets(address)
        self.path = address
        self.handle = handle
        self.is_remote = handle is None and bool(URL.match(address))
        self._remote: RemoteFile | None = None
        self._first_fingerprint = self._fingerprint()
        # The copy stays on disk for as long as some object refers to it.
        self._inflated_copy: InflatedCopy | None = None
        if handle is None and not self.is_remote and _is_gzipped_map(address):
            self._inflated_copy = inflated_copy(address, self._first_fingerprint)
            self.path = self._inflated_copy.path

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what belongs to this process. A worker reads an inflated copy by its path."""
        return vars(self) | {"handle": None, "_remote": None, "_inflated_copy": None}

    @property
    def can_be_opened_by_workers(self) -> bool:
        """Whether another process could open the file."""
        if self.is_remote:
            return True
        is_on_disk = self.handle is None or self.handle.driver in _DISK_DRIVERS
        return is_on_disk and os.path.isfile(self.path)

    def starts_with(self, signature: bytes) -> bool:
        return self._first_bytes().startswith(signature)

    @contextmanager
    def reading_hdf5(self) -> Iterator[h5py.File]:
        """Open the file as HDF5, and add its name and a remedy to any error in the block."""
        with self.guarding_against_changes():
            try:
                with self._open_hdf5() as file:
                    yield file
            except (PermissionError, FileNotFoundError, BlockingIOError) as error:
                raise OSError(
                    f"Cannot open {self.name}: {error}. Check that this process may read it, and "
                    "that no other is writing to it."
                ) from error
            except (OSError, KeyError, RuntimeError) as error:
                if self.handle is None and not self._is_hdf5():
                    refuse_other_compression(self._first_bytes(), self.name)
                    raise ValueError(_describe_foreign_file(self.name)) from None
                raise OSError(
                    f"Cannot read {self.name}: {error}. The file looks truncated or corrupt: copy "
                    "or build it again."
                ) from error

    @contextmanager
    def guarding_against_changes(self) -> Iterator[None]:
        """Raise an error after the block if the file has changed, or if its server has failed.

        That error replaces any that the block raised, which would only be a symptom of it.
        """
        try:
            yield
        finally:
            if self._remote and self._remote.failure:
                raise self._remote.failure from None
            if self._fingerprint() != self._first_fingerprint:
                raise OSError(
                    f"{self.name} was changed or replaced during the run, so a result would mix "
                    "two maps. Run again once nothing writes to it."
                )

    def _first_bytes(self) -> bytes:
        with self._connection().open() if self.is_remote else open(self.path, "rb") as file:
            return file.read(_SNIFF_BYTES)

    def _connection(self) -> RemoteFile:
        """Return the connection to the server, which each process makes on first use."""
        if self._remote is None:
            self._remote = RemoteFile(self.address)
        return self._remote

    def _fingerprint(self) -> tuple[Any, ...]:
        """Return the properties that change whenever the file does, as they are now."""
        if self.is_remote:
            return self._connection().fingerprint()
        if not os.path.isfile(self.address):
            return ()
        status = os.stat(self.address)
        return status.st_size, status.st_mtime_ns

    def _open_hdf5(self) -> AbstractContextManager[h5py.File]:
        if self.handle is not None:
            # The caller's own file must stay open afterwards.
            return nullcontext(self.handle)
        if self.is_remote:
            return _open_remote_hdf5(self._connection())
        return _open_local_hdf5(self.path)

    def _is_hdf5(self) -> bool:
        return self.starts_with(HDF5_SIGNATURE) if self.is_remote else h5py.is_hdf5(self.path)


def holds_contacts(path: str) -> bool:
    """Return whether a file is a map, a list of read pairs, or a text matrix named ``.matrix``."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    line = _first_lines(path)[0]
    # The signatures are looked for in the line too, so that a gzipped map is recognised.
    signatures = (_as_text(HIC_SIGNATURE), _as_text(HDF5_SIGNATURE))
    is_map = line.startswith(signatures) or h5py.is_hdf5(path)
    # Many tables start with three numbers, so a matrix must also have the suffix .matrix.
    is_matrix = _MATRIX_LINE.fullmatch(line) and path.removesuffix(".gz").endswith(".matrix")
    is_pairs = _PAIRS_LINE.match(line) or _VALID_PAIRS_LINE.match(line)
    return bool(is_map or is_matrix or is_pairs)


def refuse_other_compression(first_bytes: bytes, name: str) -> None:
    """Raise an error if a file, be it a map or a table, is compressed with anything but gzip."""
    for signature, compressor in _COMPRESSOR_BY_SIGNATURE.items():
        if first_bytes.startswith(signature):
            raise ValueError(
                f"{name} is compressed with {compressor}, and only gzip is read. Decompress it "
                f"first, with `{compressor} -d`."
            ) from None


def read_attribute(node: h5py.HLObject, name: str, default: Any = None) -> Any:
    """Return an HDF5 attribute with any bytes decoded, as writers differ in how they store text."""
    value = node.attrs.get(name, default)
    return _as_text(value) if isinstance(value, bytes) else value


def quoted_cool_path(path: str) -> str:
    """Return the path with the suffix .cool, quoted as the output of a command that we advise."""
    return shlex.quote(str(Path(path).with_suffix(".cool")))


def _is_gzipped_map(path: str) -> bool:
    try:
        with gzip.open(path) as file:
            return file.read(len(HIC_SIGNATURE)) in (HIC_SIGNATURE, HDF5_SIGNATURE)
    except (OSError, EOFError, zlib.error):
        return False


def _open_remote_hdf5(remote: RemoteFile) -> h5py.File:
    try:
        return h5py.File(remote.open(), "r")
    except BaseException as error:
        # The traceback's frames hold HDF5's settings for the file. If the error is kept until
        # Python exits, those settings crash it.
        traceback.clear_frames(error.__traceback__)
        raise


def _open_local_hdf5(path: str) -> h5py.File:
    """Open a file with a lock, or without one on a file system that has no locks."""
    try:
        return h5py.File(path, "r")
    except OSError as error:
        is_about_locks = error.errno == errno.ENOLCK or " lock" in str(error).lower()
        is_locked_by_another_process = error.errno == errno.EAGAIN
        if not is_about_locks or is_locked_by_another_process:
            raise
    return h5py.File(path, "r", locking=False)


def _describe_foreign_file(path: str) -> str:
    """Return the error message for a file that is no map, with the command that converts it."""
    lines = _first_lines(path)
    first_line = lines[0]
    unzipped_path = path.removesuffix(".gz")
    quoted_input = shlex.quote(path)
    quoted_output = quoted_cool_path(unzipped_path)

    if _MATRIX_LINE.fullmatch(first_line):
        if binsize := _juicer_dump_binsize(lines):
            return (
                f"{path} looks like a dump of Juicer or straw, which counts in bp and names no "
                "chromosome. Give the .hic file itself. Or load it as bg2, with its name for CHROM "
                f"and your assembly's chrom.sizes: gzip -cdf {quoted_input} | awk -v OFS='\\t' "
                f'\'$3 != "NaN" {{print "CHROM", $1, $1 + 1, "CHROM", $2, $2 + 1, $3}}\' | '
                f"cooler load -f bg2 --count-as-float chrom.sizes:{binsize} - {quoted_output}"
            )
        quoted_bins = shlex.quote(re.sub(r"(_iced)?\.matrix$", "", unzipped_path) + "_abs.bed")
        first_value = first_line.split()[2]
        float_flag = "" if first_value.isdigit() else " --count-as-float"
        return (
            f"{path} looks like a HiC-Pro matrix, not a cooler. Convert it with its file of bins, "
            f"best from the raw counts: cooler load -f coo --one-based{float_flag} {quoted_bins} "
            f"{quoted_input} {quoted_output}"
        )

    is_valid_pairs = _VALID_PAIRS_LINE.match(first_line)
    if is_valid_pairs or _PAIRS_LINE.match(first_line):
        second_end_flags = "-c2 5 -p2 6" if is_valid_pairs else "-c2 4 -p2 5"
        return (
            f"{path} lists read pairs, and is not a cooler. Bin them, here at 10 kb, with your "
            f"assembly's chrom.sizes: cooler cload pairs -c1 2 -p1 3 {second_end_flags} "
            f"chrom.sizes:10000 {quoted_input} {quoted_output}"
        )

    return (
        f"{path} is not a cooler: it is not an HDF5 file. Give a .cool, .mcool or .hic file; "
        "`cooler cload` and `cooler load` build one from text."
    )


def _first_lines(path: str) -> list[str]:
    """Return the first lines of a plain or gzipped file, or one empty line if there are none."""
    try:
        with open(path, "rb") as file:
            is_gzipped = file.peek(len(GZIP_SIGNATURE)).startswith(GZIP_SIGNATURE)
            stream = gzip.GzipFile(fileobj=file) if is_gzipped else file
            return _as_text(stream.read(_SNIFF_BYTES)).splitlines() or [""]
    except (OSError, EOFError):
        return [""]


def _juicer_dump_binsize(lines: list[str]) -> int | None:
    """Return the bin size of a matrix that Juicer dumped, or None if the matrix is HiC-Pro's.

    A dump gives each bin by its start, which is a multiple of the bin size. HiC-Pro gives each by
    its number.
    """
    # The last line may have been cut short.
    whole_lines = lines[:-1] if len(lines) > 1 else lines
    entries = [line.split() for line in whole_lines if _MATRIX_LINE.fullmatch(line)]
    coordinates = [int(field) for entry in entries for field in entry[:2]]
    divisor = math.gcd(*coordinates)
    return divisor if divisor >= _MIN_DUMP_BINSIZE else None


def _as_text(content: bytes) -> str:
    return content.decode(errors="replace")
