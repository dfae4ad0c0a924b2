"""Each prior behind one interface: what runs it, and what reads its draws."""
