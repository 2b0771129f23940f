"""Read contact maps (`maps`), and read and write tables of positions (`tables`).

Both build on `remote`, for files on a server, and on `chromosome_names`, for inputs that spell
their chromosomes differently. Nothing here computes a statistic.
"""
