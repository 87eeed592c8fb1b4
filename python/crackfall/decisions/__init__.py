"""What an owner decides from: soundness, life, inspection and design."""
