"""Private. Result tables, their store, verification, exports and the report."""
