"""Where rasters come from: file formats, folders of tiles, and downloads."""
