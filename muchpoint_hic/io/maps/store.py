"""The file behind a map: on disk, gzipped, on a server, or held open by the caller."""

import errno
import gzip
import math
import os
import re
import shlex
import shutil
import tempfile
import traceback
import weakref
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import h5py

from ..._messages import optional
from ..remote import URL, Remote, without_secrets

HIC, GZIP, _HDF5 = b"HIC\0", b"\x1f\x8b", b"\x89HDF"  # the first bytes of each kind of file


class Store:
    """It is opened read-only, and must stay as it is for as long as a call runs."""

    def __init__(self, address: str, handle: h5py.File | None = None) -> None:
        self.address, self.handle = address, handle  # the address may hold a password
        self.name = without_secrets(address)  # for messages
        self.is_remote = handle is None and bool(URL.match(address))
        self.path = address  # of what is read, which for a gzipped file is its inflated copy
        self._remote: Remote | None = None
        self._stamp = self._stamp_now()
        if handle is None and not self.is_remote and _holds_gzipped_map(address):
            self.path = self._inflated()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"handle": None, "_remote": None}

    @property
    def remote(self) -> Remote:
        self._remote = self._remote or Remote(self.address)
        return self._remote

    @property
    def can_be_sent(self) -> bool:
        """Whether another process could open it."""
        in_place = self.handle is None or self.handle.driver in ("sec2", "stdio", "windows")
        return self.is_remote or (in_place and os.path.isfile(self.path))

    def starts_with(self, signature: bytes) -> bool:
        with self.remote.open() if self.is_remote else open(self.path, "rb") as file:
            return file.read(len(signature)) == signature

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Refuse what was read in the block, or its error, if the file is no longer the same."""
        try:
            yield
        finally:
            if self._remote and self._remote.failure:
                raise self._remote.failure from None
            if self._stamp_now() != self._stamp:
                raise OSError(
                    f"{self.name} was changed or replaced during the run, so a result would mix "
                    "two maps. Run again once nothing writes to it."
                )

    @contextmanager
    def reading(self) -> Iterator[h5py.File]:
        """As an HDF5 file, with the file's name put on whatever HDF5 complains of."""
        with self.unchanged():
            try:
                with self._opened() as file:
                    yield file
            except (PermissionError, FileNotFoundError, BlockingIOError) as error:
                raise OSError(
                    f"Cannot open {self.name}: {error}. Check that this process may read it, and "
                    "that no other is writing to it."
                ) from error
            except (OSError, KeyError, RuntimeError) as error:
                if self.handle is None and not self._is_hdf5():
                    raise ValueError(not_a_map(self.name)) from None
                raise OSError(
                    f"Cannot read {self.name}: {error}. The file looks truncated or corrupt: copy "
                    "or build it again."
                ) from error

    def _is_hdf5(self) -> bool:
        return self.starts_with(_HDF5) if self.is_remote else h5py.is_hdf5(self.path)

    def _opened(self) -> AbstractContextManager[h5py.File]:
        if self.handle is not None:
            return nullcontext(self.handle)
        return _open_remote(self.remote) if self.is_remote else _open(self.path)

    def _stamp_now(self) -> tuple[Any, ...]:
        if self.is_remote:
            return self.remote.stamp()
        if not os.path.isfile(self.address):
            return ()
        status = os.stat(self.address)
        return status.st_size, status.st_mtime_ns

    def _inflated(self) -> str:
        """A map is read here and there, which a gzip stream does not allow."""
        folder = tempfile.mkdtemp(prefix="muchpoint-hic-")
        weakref.finalize(self, _remove, folder, os.getpid())
        path = os.path.join(folder, "map")
        try:
            with gzip.open(self.address) as packed, open(path, "wb") as copy:
                shutil.copyfileobj(packed, copy)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise OSError(
                f"Cannot read {self.name}: {error}. The gzip file looks truncated or corrupt: copy "
                "it again."
            ) from error
        except OSError as error:
            raise OSError(
                f"Cannot inflate {self.name} into {tempfile.gettempdir()}: {error}. Gunzip it "
                "yourself, or set TMPDIR to a folder with more room."
            ) from error
        return path


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked worker must leave the copy to its parent
        shutil.rmtree(folder, ignore_errors=True)


def _holds_gzipped_map(path: str) -> bool:
    try:
        with gzip.open(path) as file:
            return file.read(4) in (HIC, _HDF5)
    except (OSError, EOFError, zlib.error):
        return False


def _open(path: str) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        # A lock that another process holds is a reason to stop; having no locks at all is not.
        about_locks = error.errno == errno.ENOLCK or " lock" in str(error).lower()
        if not about_locks or error.errno == errno.EAGAIN:
            raise
    return h5py.File(path, "r", locking=False)


def _open_remote(remote: Remote) -> h5py.File:
    try:
        return h5py.File(remote.open(), "r")
    except BaseException as error:
        # h5py's frames hold HDF5's settings for the file, which crash Python if they outlive it.
        traceback.clear_frames(error.__traceback__)
        raise


def attribute(node: h5py.HLObject, name: str, default: Any = None) -> Any:
    """An HDF5 attribute, with bytes decoded: writers differ in how they store text."""
    value = node.attrs.get(name, default)
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def load_filters(group: h5py.Group, uri: str) -> bool:
    """Load the plug-ins that a cooler was compressed with. Returns whether it has any."""
    numbers = set()
    for dataset in (
        node for table in ("bins", "pixels", "indexes") for node in group[table].values()
    ):
        if isinstance(dataset, h5py.Dataset):
            layout = dataset.id.get_create_plist()
            numbers |= {layout.get_filter(k)[0] for k in range(layout.get_nfilters())}
    if not all(map(h5py.h5z.filter_avail, numbers)):
        purpose = f"{uri} is compressed with an HDF5 plug-in, and reading it"
        optional("hdf5plugin", purpose, "hdf5plugin", "plugins")
    if unknown := sorted(number for number in numbers if not h5py.h5z.filter_avail(number)):
        raise ValueError(
            f"{uri} is compressed with the HDF5 plug-in {unknown[0]}, which hdf5plugin lacks. Set "
            "HDF5_PLUGIN_PATH to where it is installed."
        )
    return any(n >= h5py.h5z.FILTER_RESERVED and n != h5py.h5z.FILTER_LZF for n in numbers)


_HEAD = 1 << 12
_MATRIX = re.compile(r"\d+\s+\d+\s+([\d.e+-]+|nan)", re.IGNORECASE)
_LEAST_BIN_BP = 100
_VALID_PAIRS = re.compile(r"\S+\t\S+\t\d+\t[+-]\t\S+\t\d+\t[+-]")
_PAIRS = re.compile(r"## pairs format|\S+(\t\S+\t\d+){2}\t[+-]\t[+-]")


def holds_contacts(path: str) -> bool:
    """Whether the file holds contacts, even in a format that we do not read."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    line = _first_lines(path)[0]
    is_matrix = _MATRIX.fullmatch(line) and path.removesuffix(".gz").endswith(".matrix")
    is_binary = line.startswith(("HIC\0", "\ufffdHDF")) or h5py.is_hdf5(path)
    return bool(is_binary or is_matrix or _PAIRS.match(line) or _VALID_PAIRS.match(line))


def not_a_map(path: str) -> str:
    lines, given = _first_lines(path), shlex.quote(path)
    stem = path.removesuffix(".gz")
    out = renamed(stem, ".cool")
    if _MATRIX.fullmatch(lines[0]) and (binsize := _dump_binsize(lines)):
        return (
            f"{path} looks like a dump of Juicer or straw, which counts in bp and names no "
            "chromosome. Give the .hic file itself. Or load it as bg2, with its name for CHROM "
            f"and your assembly's chrom.sizes: gzip -cdf {given} | awk -v OFS='\\t' "
            f'\'$3 != "NaN" {{print "CHROM", $1, $1 + 1, "CHROM", $2, $2 + 1, $3}}\' | '
            f"cooler load -f bg2 --count-as-float chrom.sizes:{binsize} - {out}"
        )
    if _MATRIX.fullmatch(lines[0]):
        bins = shlex.quote(re.sub(r"(_iced)?\.matrix$", "", stem) + "_abs.bed")
        floats = "" if lines[0].split()[2].isdigit() else " --count-as-float"
        return (
            f"{path} looks like a HiC-Pro matrix, not a cooler. Convert it with its file of bins, "
            f"best from the raw counts: cooler load -f coo --one-based{floats} {bins} {given} {out}"
        )
    is_valid_pairs = _VALID_PAIRS.match(lines[0])
    if is_valid_pairs or _PAIRS.match(lines[0]):
        second = "-c2 5 -p2 6" if is_valid_pairs else "-c2 4 -p2 5"
        return (
            f"{path} lists read pairs, and is not a cooler. Bin them, here at 10 kb, with your "
            f"assembly's chrom.sizes: cooler cload pairs -c1 2 -p1 3 {second} chrom.sizes:10000 "
            f"{given} {out}"
        )
    return (
        f"{path} is not a cooler: it is not an HDF5 file. Give a .cool, .mcool or .hic file; "
        "`cooler cload` and `cooler load` build one from text."
    )


def _dump_binsize(lines: list[str]) -> int | None:
    """A dump gives each bin's start, where HiC-Pro numbers its bins."""
    rows = (line.split() for line in lines[: max(1, len(lines) - 1)] if _MATRIX.fullmatch(line))
    step = math.gcd(*(int(cell) for row in rows for cell in row[:2]))
    return step if step >= _LEAST_BIN_BP else None


def renamed(path: str, suffix: str) -> str:
    return shlex.quote(str(Path(path).with_suffix(suffix)))


def _first_lines(path: str) -> list[str]:
    with suppress(OSError, EOFError), open(path, "rb") as file:
        head = (
            gzip.GzipFile(fileobj=file).read(_HEAD)
            if file.peek(2)[:2] == b"\x1f\x8b"
            else file.read(_HEAD)
        )
        return head.decode(errors="replace").splitlines() or [""]
    return [""]
