"""The atlas: one web page that holds its own data, script and style, and works offline."""
