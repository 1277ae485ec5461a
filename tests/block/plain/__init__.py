"""A slow decoder that follows docs/format/block.md, a module a page, with none of the coder's own code."""
