"""The test of one edge at one window, and its effect size.

`windows` says where a test looks, and `scores` turns the pixels into normal scores with a known
noise. `oriented` and `omnibus` sum those scores, and `z_scores` turns either sum into a statistic.
`strength` gives the effect size. `levels` applies all of this on the levels of the pyramid.
"""
