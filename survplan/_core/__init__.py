"""What every room uses: argument checks, display, intervals, step functions and batched simulation."""
