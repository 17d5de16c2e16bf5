FROM python:3.11-slim-bookworm AS base
# Kernels compiled for the builder's own processor would be compiled again on any other.
ENV PATH=/opt/wakewatch/venv/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/wakewatch/kernels \
    NUMBA_CPU_NAME=generic \
    OMP_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1

FROM base AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/wakewatch/venv \
    && pip install --no-cache-dir --constraint constraints.txt . \
    && python deploy/image/prepare.py /opt/wakewatch/demo \
    && chmod -R a+rX /opt/wakewatch

FROM base
COPY --from=build /opt/wakewatch /opt/wakewatch
COPY --chmod=644 deploy/image/healthcheck.py /opt/wakewatch/
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin wakewatch \
    && install -d -o wakewatch -g wakewatch /var/lib/wakewatch
USER 10001
WORKDIR /var/lib/wakewatch
# On this address the API refuses to start without tokens or WAKEWATCH_API__ALLOW_ANONYMOUS=true.
ENV WAKEWATCH_API__HOST=0.0.0.0 \
    WAKEWATCH_API__PORT=8000 \
    WAKEWATCH_DATA_DIR=/var/lib/wakewatch
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["python", "/opt/wakewatch/healthcheck.py"]
ENTRYPOINT ["wakewatch"]
CMD ["serve"]
