"""What the layers and the channel do to a wave. `docs/theory.md` has the formulas."""
