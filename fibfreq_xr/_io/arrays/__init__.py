"""Files of named arrays: MATLAB, NumPy, netCDF and Zarr."""
