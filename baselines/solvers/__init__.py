"""The path and speed problems of the paper: checked functions over compiled kernels."""
