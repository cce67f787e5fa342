"""Studies: saved questions that compare the lives of groups of units in service."""
