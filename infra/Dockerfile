# Build from the repository's root: docker build -f infra/Dockerfile -t tripics .
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/tripics && /opt/tripics/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/tripics /opt/tripics
RUN useradd --create-home --uid 10001 tripics
USER tripics
WORKDIR /home/tripics
ENV PATH=/opt/tripics/bin:$PATH
# The first plan builds the index of places.
RUN tripics plan --from Warsaw --to Berlin --depart 2030-01-01 --demo >/dev/null
ENTRYPOINT ["tripics"]
CMD ["--help"]
