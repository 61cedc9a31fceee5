"""Static maps, charts and the atlas, drawn from labelled data."""
