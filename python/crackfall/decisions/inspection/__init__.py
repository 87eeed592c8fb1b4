"""The risk under inspections, and the cheapest plan of them."""
