"""Travellers' itineraries, which compete for seats and are planned again on delays."""
