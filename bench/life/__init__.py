"""Life statistics of files and stored campaigns, and the six-factor life of a part."""
