"""Attributes and compression plug-ins of HDF5 files."""

from typing import Any

import h5py

from ..._messages import optional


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
