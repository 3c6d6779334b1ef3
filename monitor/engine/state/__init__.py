"""An asset's state, and the fold of readings that moves it."""
