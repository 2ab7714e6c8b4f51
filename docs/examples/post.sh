#!/bin/sh
# Posts the JSON records on standard input, one a line, in gzip. It exits with 0 only once they are stored.
#
#   echo "{\"ts\":$(date +%s),\"temp\":21.5}" | SENSORLAKE_URL=https://… SENSORLAKE_TOKEN=sl_… ./post.sh
set -eu

# The media type matters: labelled as text or JSON, compressed bytes are damaged on the way.
gzip | curl --silent --show-error --fail --retry 5 --retry-connrefused --max-time 30 \
  --header "Authorization: Bearer $SENSORLAKE_TOKEN" \
  --header "Content-Type: application/octet-stream" \
  --data-binary @- \
  "${SENSORLAKE_URL%/}/v1/ingest"
