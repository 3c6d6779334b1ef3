"""A simulated fleet, published through the real broker to the real daemon."""
