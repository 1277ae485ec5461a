"""What the commands share. Importing this loads nothing heavy, so that --help answers at once.

A command looks like this:

    def main(argv=None) -> int:
        parser = cli.Parser("name", "What it does.")
        ...
        return cli.run(parser, work, argv)  # work(arguments) returns the exit status, or None for 0
"""

from codec.cli.bar import advance, progress
from codec.cli.flags import (
    add_encoder_flags,
    add_max_pixels_flag,
    add_overwrite_flag,
    add_plugin_flag,
    add_raw_flags,
    add_set_flag,
    add_threads_flag,
    check_not_terminal,
    check_outputs,
    load_plugins,
    raw_options,
    settings_from,
)
from codec.cli.runner import INTERRUPTED, Job, Parser, counted, run, say
from codec.values import (
    bit_rate,
    buffer_bits,
    buffer_size,
    count,
    frame_rate,
    listed,
    number,
    positive,
    size,
)

__all__ = [
    "INTERRUPTED",
    "Job",
    "Parser",
    "add_encoder_flags",
    "add_max_pixels_flag",
    "add_overwrite_flag",
    "add_plugin_flag",
    "add_raw_flags",
    "add_set_flag",
    "add_threads_flag",
    "advance",
    "bit_rate",
    "buffer_bits",
    "buffer_size",
    "check_not_terminal",
    "check_outputs",
    "count",
    "counted",
    "frame_rate",
    "listed",
    "load_plugins",
    "number",
    "positive",
    "progress",
    "raw_options",
    "run",
    "say",
    "settings_from",
    "size",
]
