"""Communities from curvature: cuts of Ricci flow, and removal of negative edges."""
