"""Times to an event, turned into outcomes that the doubly robust engine can average."""
