"""Methods for any problem that maps standard normal points to performances."""
