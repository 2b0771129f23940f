from muchpoint_hic import __version__

project, release = "muchpoint-hic", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
exclude_patterns = ["_build", ".ipynb_checkpoints"]
html_theme, html_show_copyright = "furo", False
default_role = "code"

autodoc_default_options = {"members": True}
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar = True
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tutorial stores its outputs, and the tests run it
