"""A grid of settings over some clips.

results = sweep("clip.y4m", {"bitrate": ["250k", "1M"], "buffer": ["0.25s", "1s"]}, "results")
for row in results.rows:
    print(row["bitrate"], row["buffer"], row["psnr"])
"""

from codec.lab.sweep.driver import sweep
from codec.lab.sweep.folder import load
from codec.lab.sweep.results import Results, Run

__all__ = ["Results", "Run", "load", "sweep"]
