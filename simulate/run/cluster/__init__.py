"""Running blocks on a Dask cluster.

A task is a stretch of consecutive blocks, and returns each block's tally on its own. The client merges them
in order, as it does those of its own threads. So neither the workers nor the way in which blocks were dealt
to them can change a bit, and a lost task is simply run again.
"""
