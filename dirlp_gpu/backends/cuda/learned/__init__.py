"""`stack`: the walk from a source, its shortlist, the features and the trees."""
