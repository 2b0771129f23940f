"""The paper's whole-matrix method."""
