"""The methods of the papers, as printed. docs/published-methods.md lists any departure."""
