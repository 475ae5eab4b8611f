"""The prudent view's changes to one bank's inputs and factors."""
