"""The layers of MCADecomposer."""
