"""Multimodal journeys: the layers that a traveller can use, and searches across them."""
