"""How close the default method comes to the limit, and whether its intervals cover."""
