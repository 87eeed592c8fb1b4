"""MO-FORM (Kurtz 2010): a design point for every level of the performance at once."""
