"""Many hours on one network, by the critical regions that they share."""
