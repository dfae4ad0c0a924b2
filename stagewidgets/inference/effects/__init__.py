"""From a request to the drawn risks under each arm, with the notes that go beside them."""
