"""System events: any and/or combination of correlated component failures."""
