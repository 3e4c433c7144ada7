"""What any part needs: checks of input, whole files, progress, ink, memory and the library's own sources."""
