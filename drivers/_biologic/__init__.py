"""BioLogic potentiostats through the EC-Lab Development Package."""
