"""Speed on more cores than the machine has: a run is recorded as a graph of work, and then replayed."""
