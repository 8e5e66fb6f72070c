"""The cleaning rules that judge a tick by its neighbours."""
