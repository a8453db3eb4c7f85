"""Results as a terminal summary, figures and one HTML file."""
