"""Cells as periodic graphs: how they are drawn, folded into one period and grouped."""
