"""The path that every analysis of a map takes: set up, run each region, make the table.

`analysis.set_up` opens the maps (`study`) and turns the `options` into a `plan`. `run.run_regions`
then has `workers` read each region (`region_maps`) and do the public function's own work on it.
`tables` joins the regions' results. `domains`, `comparisons`, `ligations` and `user_lists` hold the
work that several public functions share.
"""
