"""Read the tables that users bring, and write ours.

Users bring three kinds. A *list* holds sites, domains or loops, where a *site* is one position,
such as a boundary or a peak. A *view* holds the regions to analyse. A *track* is drawn in a figure,
and holds genes, intervals or a *signal*, which is a curve along the genome.

From a file to a table
----------------------
A file passes through these modules in turn. A DataFrame skips the first three.

1. ``input_files.py`` turns a path, URL or pipe into text (`TextFile`). It undoes gzip, and copes
   with the usual encodings and line ends.
2. ``layout.py`` finds the delimiter and the header in the first lines (`find_layout`).
3. ``parsing.py`` turns the rows into a DataFrame (`read_table`). It repairs the few lines that
   pandas would misread, and lets pandas parse the rest.
4. ``intervals.py`` gives any DataFrame checked columns ``chrom``, ``start`` and ``end``
   (`load_intervals`). A pair of intervals, as in BEDPE, becomes one interval.
5. ``table.py`` works out whether the rows are sites, domains or a signal, and which column holds
   their values (`load_table`). The result is a `Table`.

From a table to what a function needs
-------------------------------------
- ``lists.py`` gives the sites of any list, the ends of domains, and loops.
- ``view.py`` gives the regions of a view, checked against the map (`resolve_view`).
- ``tracks.py`` gives what a track holds in one region, for a figure (`read_track`). It leaves gene
  annotations to ``genes.py``.

From a table to a file
----------------------
``output_formats.py`` chooses the format, and arranges the columns as TSV, CSV, BED, BEDPE, bedGraph
or bigWig (`write_table`). For any but the first two, ``table.py`` works out what the rows are.

``columns.py`` tells steps 2 and 4 what each column holds. ``cell_values.py`` converts the text in
cells, such as the coordinate ``1.5Mb``. ``bigwig.py`` reads bigWig and bigBed, and writes bigWig.
"""
