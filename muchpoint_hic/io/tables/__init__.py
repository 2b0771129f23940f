"""Read the tables that users bring, and write ours.

Users bring three kinds. A *list* holds sites, domains or loops, where a *site* is one position,
such as a boundary or a peak. A *view* holds the regions to analyse. A *track* is drawn in a figure,
and holds genes, intervals or a *signal*, which is a curve along the genome.

From a file to a table
----------------------
A file passes through these modules in turn. A DataFrame skips the first three.

1. ``input_files.py`` turns a path, URL or pipe into text (`TextFile`). It undoes gzip, and copes
   with the usual encodings and line ends.
2. ``columns.py`` looks at the first lines, and finds the delimiter, the header and the meaning of
   each column (`find_layout`). The rules that recognise other tools' files are here.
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
1. ``output_formats.py`` chooses the format, and arranges the columns as TSV, CSV, BED, BEDPE,
   bedGraph or bigWig (`write_table`).
2. ``output_files.py`` puts the text on disk, and replaces an older file only once the new one is
   whole.

For any format but TSV and CSV, `write_table` first has ``table.py`` work out what the rows are.

Two more modules serve both directions. ``cell_values.py`` converts the text in cells, such as the
coordinate ``1.5Mb``. ``bigwig.py`` reads bigWig and bigBed, and writes bigWig.
"""
