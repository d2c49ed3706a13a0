FROM python:3.11-slim-bookworm

# osmium's wheel reads OpenStreetMap's XML with the system's Expat, which the slim image lacks.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -r /var/lib/apt/lists/*
RUN useradd --uid 10001 --create-home odt && install -d -o odt /data
COPY pyproject.toml constraints.txt README.md /src/
COPY odt_stream /src/odt_stream
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[metrics]" && rm -r /src

USER 10001
WORKDIR /data
# Compile the kernels now, so that no node has to when it starts.
RUN python -c "from odt_stream.runtime.warm_up import warm_up; warm_up()"

ENTRYPOINT ["odt"]
CMD ["--help"]
