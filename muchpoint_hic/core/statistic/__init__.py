"""The test of one edge at one window, and its effect size."""
