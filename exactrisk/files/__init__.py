"""Reading and writing: models, results and certificates."""
