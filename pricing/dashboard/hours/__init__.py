"""The Hours page, and the part of the Compare page that runs over the same hours."""
