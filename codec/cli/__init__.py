"""What the commands share. Importing this loads nothing heavy, so that --help answers at once.

A command looks like this:

    def main(argv=None) -> int:
        parser = cli.Parser("name", "What it does.")
        ...
        return cli.run(parser, work, argv)  # work(arguments) returns the exit status, or None for 0
"""

from codec.cli.flags import (
    add_encoder_flags,
    add_overwrite_flag,
    add_plugin_flag,
    add_raw_flags,
    check_outputs,
    load_plugins,
    raw_options,
    settings_from,
)
from codec.cli.runner import INTERRUPTED, Interruption, Parser, progress, run, say
from codec.cli.values import bit_rate, buffer_size, count, frame_rate, listed, number, positive, size

__all__ = [
    "INTERRUPTED",
    "Interruption",
    "Parser",
    "add_encoder_flags",
    "add_overwrite_flag",
    "add_plugin_flag",
    "add_raw_flags",
    "bit_rate",
    "buffer_size",
    "check_outputs",
    "count",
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
