"""Street networks: OpenStreetMap, GraphML and folders of tables."""
