"""An estimate as a job: run on a cluster, kept in a checkpoint, saved, and merged with others."""
