"""The pages of the Studio. Each is a widget that works alone, and none imports another."""
