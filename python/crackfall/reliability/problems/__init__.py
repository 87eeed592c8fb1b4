"""The one view that every method has of a `Problem` or a `Model`."""
