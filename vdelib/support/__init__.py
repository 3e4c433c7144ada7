"""What any part needs: checks of input, files, progress, ink, memory and workers."""
