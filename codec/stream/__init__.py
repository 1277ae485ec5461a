"""The .smv container: headers, packets and the index. It knows nothing of how pictures are coded."""
