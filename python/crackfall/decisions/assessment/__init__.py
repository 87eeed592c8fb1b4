"""An existing structure year by year, against an annual target."""
