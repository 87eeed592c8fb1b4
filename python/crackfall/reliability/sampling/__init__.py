"""Monte Carlo, importance sampling and subset simulation, and the choice between them."""
