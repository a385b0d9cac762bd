"""Settings for the API reference, which `make docs` builds from the docstrings."""

from importlib import metadata

project = "cglbfgs"
release = metadata.version(project)
extensions = ["sphinx.ext.autodoc", "sphinx.ext.viewcode", "numpydoc"]

default_role = "literal"  # `name` is code, as it is in Markdown
autodoc_default_options = {"members": True}  # of a module, the names in its __all__
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_validation_checks = {"GL06", "GL07"}  # an unknown section, or sections out of order

html_title = f"{project} {release}"
html_show_copyright = False
html_theme_options = {"page_width": "1100px", "sidebar_width": "260px"}
toc_object_entries_show_parents = "hide"
