"""The papers' synthetic tables, made again. docs/papers.md reads them."""
