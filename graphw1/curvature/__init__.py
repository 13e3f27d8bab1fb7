"""Ollivier–Ricci curvature and Ricci flow: one small transport problem for each edge."""
