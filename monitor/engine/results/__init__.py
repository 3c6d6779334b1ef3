"""What is worked out from a state at one time, and how users get it."""
