"""What every other room stands on: kernels and their pool, folders, files and archives."""
