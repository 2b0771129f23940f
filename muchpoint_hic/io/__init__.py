"""Read contact maps (`maps`), and read and write tables of positions (`tables`).

Both use `remote` for files on a server. `maps` also uses `gzipped_maps`. `tables` also uses `maps`,
and `chromosome_names` for inputs that spell their chromosomes differently. `output_files` puts any
output on disk. Nothing here computes a statistic.
"""
