"""The parts that the docstrings of public functions share, and the decorator that inserts them.

A parameter that several functions take is described once, here. So is the simulated map on which
their examples run.
"""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# These entries are in numpydoc's layout. A heading with several names serves each of them.
_SHARED_PARAMETERS = """
clr : Cooler, path, URI or list of them
    The map, as in ``"map.mcool::/resolutions/10000"``: a cooler, a .hic file or a cooler's URL.
    The reads of a list of replicates, or of the cells in a .scool file, are added up.
clrs_a, clrs_b : cooler, or list of coolers
    The replicates of each condition, on the same bins. The cells of a .scool file, all or some,
    are summed into one replicate.
paired : bool
    The k-th replicates of all conditions are matched, by donor or batch.
min_difference : float
    Test that a change in strength is larger than this, in log2. 0.26 is a change by a fifth.
conditions : mapping
    From each condition's label to its map, or to a list of its replicates.
domain_df : DataFrame or path
    Domains: ours, a BED file, or another caller's list.
view_df : DataFrame, path, region string or list of them, optional
    Regions that do not overlap. By default, whole chromosomes.
region : str or tuple
    What to show, as in ``"chr1:10M-15M"``.
window_bp : "auto", int or list of int
    How far the test looks to each side of an edge, rounded to whole bins. A list gives one set
    of rows for each window. "auto" seeks boundaries at a series of windows up to about 2 Mb, or 30
    bins for the omnibus test. It gives tracks and strengths at 100 kb, but at no fewer than 10 bins
    and no more than 50.
alpha : float
    False discovery rate of the boundaries.
fdr_scope : {"region", "view"}
    Where the false discovery rate of the boundaries holds: in each region, or over all of them
    together. "view" reads the map twice.
size_bp : "auto" or int
    About the size of a typical TAD. "auto" goes by the genome's length: 500 kb for mammals,
    100 kb for fly, worm and most bacteria, and 25 kb for budding yeast.
max_gap_bp : int, optional
    No domain runs across a longer masked stretch. By default, the window.
test : {"oriented", "omnibus"}
    "oriented" finds insulation; "omnibus" finds any change in the contact profile.
min_size_bp : int, optional
    Least distance between boundaries. Never under three bins, or ``ignore_diags + 1``.
min_reach_bp : int, optional
    Keep only the boundaries that still stand out at a window this wide, as ``reach_bp`` tells. In
    mammals, 300 kb or so keeps those between TADs.
keep_candidates : bool
    Also return the rejected candidates, with ``is_boundary`` false.
tolerance_bp : int
    Sites match if they are at most this far apart.
clr_weight_name : str or None
    Column of balancing weights, whose NaNs mask bins. None takes the values as they are. It may be
    a list, with a name for each map or for each condition.
divisive_weights : bool, optional
    Whether counts are divided by the weights. By default the column's attribute decides. Without
    one, only columns with Juicer's names, such as KR, divide.
    Like `clr_weight_name`, it may be a list.
ignore_diags : int, optional
    Diagonals to leave out. By default as many as were left out in balancing, or two if the file
    does not say. With two, the diagonal next to the main one still helps to place the calls.
nproc : int
    Processes to share the regions among.
map_functor : callable, optional
    Used like `map` in place of `nproc`: ``pool.map``, or dask's ``client.map``.
verbose : bool
    Show a progress bar over the regions.
matrix : array, list, DataFrame or SciPy sparse matrix
    A symmetric matrix. A bin whose row and column are wholly NaN is left out, but still counts in
    the numbering of the breaks.
breaks : int or increasing list of int
    A break k separates columns ``[:k]`` from ``[k:]``.
n : int
    Rows of the matrix.
n_blocks : int
    Blocks of equal size along each side.
law : {"gaussian", "cauchy", "exponential"}
    The first and the second distribution of the entries: N(1, parameter²) and N(0, parameter²);
    Cauchy(1, parameter) and Cauchy(0, parameter); or exponential with rates 2 and `parameter`.
parameter : float
    The scale or rate of `law`.
seed : int or Generator, optional
    The seed of the random draws.
depth_bp : int, optional
    Greatest distance to show. By default as much as the axes have room for, up to 3 Mb or 150
    bins, whichever is more.
stretch : bool
    Stretch the map to fill the axes. Otherwise domains keep their right angles, unless the region
    is so long that its map would be too flat to read.
tracks : mapping, optional
    From a label to a file, a URL or a table. bigWig, bedGraph and any score for every bin are drawn
    as a signal; GTF, GFF3, BED12 and UCSC's gene tables as genes; other lists as ticks or bars.
loop_df : DataFrame or path, optional
    Loops to mark with rings on the map: from `cooltools.dots`, or any list of two anchors.
cmap : str or Colormap, optional
    Colours of the map.
norm : Normalize, optional
    Scale of the colours. By default it is fitted to the picture's data.
colorbar : bool
    Draw a labelled colour bar beside the axes.
ax : Axes, optional
    Where to draw. By default, on a new figure.
"""

# Every example starts with this line.
_EXAMPLE_IMPORT = ">>> import muchpoint_hic as mp"

# These lines replace {map} in an example. They define `folder`, `genome`, `clr` and `truth`.
_EXAMPLE_MAP = f"""{_EXAMPLE_IMPORT}
>>> import tempfile
>>> folder, genome = tempfile.TemporaryDirectory(), {{"chr1": 8_000_000}}
>>> clr, truth = mp.simulate.hic_cooler(f"{{folder.name}}/a.cool", chromsizes=genome)"""

# These lines replace {knockout}, which must follow {map}. They define a second map, `knockout`,
# which lacks the boundaries in `removed`.
_EXAMPLE_KNOCKOUT = """>>> removed = truth.nlargest(3, "strength")
>>> knockout, _ = mp.simulate.hic_cooler(
...     f"{folder.name}/b.cool", chromsizes=genome, replicate=1, without=removed
... )"""

_PARAMETERS_HEADING = "\n\nParameters\n----------\n"

# This matches the blank line before a section that follows Parameters.
_BEFORE_LATER_SECTION = re.compile(r"\n\n(?=Returns\n---|Examples\n---)")

# This matches one entry of Parameters. The first group holds its names, and the second the rest:
# the colon, the type and the indented lines of description.
_PARAMETER_ENTRY = re.compile(r"^(\w[\w, ]*) (: .*(?:\n    .*)+)", re.MULTILINE)


def documented(function: Function) -> Function:
    """Complete the Parameters and the Examples in a public function's docstring.

    The new Parameters section lists every parameter in the order of the signature. An entry in the
    function's own docstring takes precedence over the shared one, and a parameter that has neither
    raises a KeyError on import. The docstring must have a Returns or an Examples section.

    In an example, the lines ``{map}`` and ``{knockout}`` become code that simulates those maps.
    """
    # Under python -OO there are no docstrings.
    if not function.__doc__:
        return function

    docstring = inspect.cleandoc(function.__doc__)
    opening, later_sections = _BEFORE_LATER_SECTION.split(docstring, maxsplit=1)
    summary, _, own_parameters = opening.partition(_PARAMETERS_HEADING)

    entries = _entries_by_name(_SHARED_PARAMETERS) | _entries_by_name(own_parameters)
    parameters = "\n".join(entries[name] for name in inspect.signature(function).parameters)

    later_sections = _with_example_setup(later_sections)
    function.__doc__ = f"{summary}{_PARAMETERS_HEADING}{parameters}\n\n{later_sections}\n"
    return function


def _entries_by_name(section: str) -> dict[str, str]:
    """Split the text of a Parameters section into one whole entry for each name."""
    entries = {}
    for names, type_and_description in _PARAMETER_ENTRY.findall(section):
        for name in names.split(", "):
            entries[name] = f"{name} {type_and_description}"
    return entries


def _with_example_setup(text: str) -> str:
    """Insert the import and the simulated maps that an example needs to run by itself."""
    if "{map}" in text:
        text = text.replace("{map}", _EXAMPLE_MAP)
    else:
        text = text.replace(">>>", f"{_EXAMPLE_IMPORT}\n>>>", 1)
    return text.replace("{knockout}", _EXAMPLE_KNOCKOUT)
