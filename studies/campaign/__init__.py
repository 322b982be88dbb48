"""A seeded search for false proofs: random models, judged by routes that share no code with exactrisk."""
