"""Who may enter, where and when. Pure: the store gathers the facts and passes them in."""
