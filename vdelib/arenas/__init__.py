"""What notebook 12 and the benchmarks score `auto` on."""
