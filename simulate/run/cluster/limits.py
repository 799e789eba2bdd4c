"""The stated limits of a run on a cluster. docs/clusters.md lists them for users."""

SECONDS_TO_CONNECT = 5.0
#: A cluster may be starting or replacing its workers, so a run waits this long for one.
SECONDS_WITHOUT_WORKERS = 120.0
