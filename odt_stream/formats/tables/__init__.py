"""Users' tables: CSV, xlsx and Parquet."""
