"""Dissolved gas: its trends and rates, the fault that it points to, and the active hazard."""
