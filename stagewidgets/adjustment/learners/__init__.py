"""What predicts one fold, and how the predictions of several learners are mixed."""
