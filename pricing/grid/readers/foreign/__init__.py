"""PSS/E, pandapower and PyPSA files, through the packages of the powerio extra."""
