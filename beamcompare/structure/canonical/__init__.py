"""The rules that bring every spelling of a problem to one form."""
