"""The compiled inner loops. Their sources are in ext/; nothing here is public."""
