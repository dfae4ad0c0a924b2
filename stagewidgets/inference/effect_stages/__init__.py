"""For whom a treatment works: the stages of its effect, and what follows from them."""
