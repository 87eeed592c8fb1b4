"""The model file: its schema, units, presets and readers. Builds the core's objects."""
