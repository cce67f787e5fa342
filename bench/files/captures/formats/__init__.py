"""LabVIEW's formats, which say themselves what their numbers are, and so need no layout."""
