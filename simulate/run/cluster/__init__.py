"""Running blocks on a Dask cluster.

A task is a stretch of consecutive blocks, and returns each block's tally on its own. The client merges them
in order, as it does those of its own threads. So neither the workers nor the division of the blocks among
them can change the result, and a lost task is simply run again.
"""
