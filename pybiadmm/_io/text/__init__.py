"""From bytes to a grid of cells, before anything is known of what they mean."""
