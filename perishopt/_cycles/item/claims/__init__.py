"""What a paper prints for an item, held against the model: what its policy earns, and what it breaks."""
