"""Lay a figure's description out as a scene of shapes, which matplotlib and R then only paint."""
