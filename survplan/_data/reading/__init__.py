"""From a file as people save it to a clean frame of times and events."""
