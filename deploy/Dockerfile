# One image for every process of Sluss. Build it from the repository's root.
FROM python:3.11.13-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/sluss \
    && /opt/sluss/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11.13-slim-bookworm
RUN useradd --uid 10001 --no-log-init --create-home sluss
COPY --from=build /opt/sluss /opt/sluss
ENV PATH="/opt/sluss/bin:$PATH"
USER 10001
WORKDIR /home/sluss
CMD ["sluss", "--help"]
