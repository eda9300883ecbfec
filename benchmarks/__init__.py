"""The measurements behind the figures in the book. They are not installed with the package."""
