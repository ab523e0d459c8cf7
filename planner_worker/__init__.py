"""Bundle in, result out. No network and no bus."""
