"""Sphinx's settings."""

project = html_title = "vdelib"
author = ""
extensions = ["myst_nb"]
nb_execution_mode = "off"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme = "sphinx_book_theme"
html_theme_options = {
    "home_page_in_toc": True,
    "use_download_button": False,
    "use_fullscreen_button": False,
    "secondary_sidebar_items": [],  # tables and code need its room
}
html_context = {"default_mode": "auto"}
html_show_copyright = html_copy_source = html_use_index = False
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["book.js", "matches.js"]
