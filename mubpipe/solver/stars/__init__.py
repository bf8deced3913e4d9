"""Private. The in-star enumeration: its relaxation, its search, and the state between slices."""
