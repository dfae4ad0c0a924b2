"""What must be said beside an effect."""
