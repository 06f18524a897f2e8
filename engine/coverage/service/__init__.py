"""A service as it is licensed: location probability, outside stations and the protection of others."""
