"""Read contact maps: coolers on disk or on a server, and .hic files.

From the name that a user gives to the pixels near the diagonal, there are three steps:

1. `locate.locate_map_or_cells` finds what the name stands for, and returns each `MapLocation`.
2. `source.open_source` reads what describes a map, and returns its `MapSource` and its `Genome`.
3. `pixels.read_diagonals` reads a region's pixels, often in a worker process.

Each class answers one question. The examples are for ``a.mcool::/resolutions/10000``. A *row* is a
row of the contact matrix, which holds all the pixels that have one ``bin1_id``.

=============  ==================================  ===============================================
Class          Question                            Example
=============  ==================================  ===============================================
`MapFile`      Which file, and how is it opened?   ``a.mcool``, on a server
`MapLocation`  Which map in that file?             That file, and ``/resolutions/10000``
`MapSource`    How are that map's values read?     That location, with divisive weights in ``KR``
`Genome`       Which bins does the map have?       24 chromosomes, in bins of 10 kb
`FileRows`     Which of its rows hold a region?    Rows 25,896 to 26,395 for ``chr2:10M-15M``
`Strip`        What is to be read of those rows?   Those rows, 100 diagonals out
`LevelSums`    Where do the pixels go once read?   The arrays in which that strip is added up
=============  ==================================  ===============================================

A `MapSource` holds a `MapLocation`, which holds a `MapFile`. A `Genome` has arrays over all bins,
so it stays apart from them: to read a region, a worker needs only a `MapSource` and `FileRows`.

Two more modules know the file formats. `chunks` decompresses a cooler's pixels, and `hic` reads
.hic files.
"""
