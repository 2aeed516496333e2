"""Learned policies. Playing them needs NumPy alone; training needs the `learn` extra."""
