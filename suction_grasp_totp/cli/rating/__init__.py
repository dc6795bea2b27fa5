"""How heavy a box may be: ``max-load`` for a timed trajectory, and ``rate`` for a path."""
