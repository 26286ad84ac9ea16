FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/ratesite && /opt/ratesite/bin/pip install --no-cache-dir -c /source/requirements.txt /source

FROM python:3.12-slim
RUN useradd --system --create-home ratesite && install -d -o ratesite -m 700 /data
COPY --from=build /opt/ratesite /opt/ratesite
ENV PATH=/opt/ratesite/bin:$PATH DATA_DIR=/data PYTHONUNBUFFERED=1
USER ratesite
WORKDIR /home/ratesite
VOLUME /data
EXPOSE 8000
CMD ["ratesite", "serve", "--host", "0.0.0.0"]
