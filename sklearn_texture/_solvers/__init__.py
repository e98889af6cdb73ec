"""The algorithms: float32 planes of shape (channels, height, width) in and out."""
