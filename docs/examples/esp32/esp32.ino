// Posts an ESP32's temperature and signal strength to sensorlake, with the Arduino core and no other library.
// Samples wait in memory while the network is down, for up to five hours. A reset loses them.
#include <HTTPClient.h>
#include <WiFi.h>
#include <WiFiClientSecure.h>
#include <esp_timer.h>
#include <time.h>

#include "outbox.h"

const char WIFI_NAME[] = "...";
const char WIFI_PASSWORD[] = "...";
// For a relay or the local server, use http:// and its address.
const char INGEST_URL[] = "https://sensors.example.com/v1/ingest";
const char TOKEN[] = "sl_...";
// For https, paste the root certificate of your endpoint. On AWS that is usually Amazon Root CA 1.
const char ROOT_CERTIFICATE[] = R"(-----BEGIN CERTIFICATE-----
...
-----END CERTIFICATE-----
)";
// Nothing is posted until the clock is set. On a network without internet, name a local server, such as the router.
const char TIME_SERVER[] = "pool.ntp.org";

const uint32_t SECONDS_BETWEEN_SAMPLES = 10;

Outbox<1800> outbox(6);
char body[4096];
uint32_t next_sample = 0, last_online = 0;

// Unlike millis(), this does not start again after 49 days.
uint32_t uptime() { return esp_timer_get_time() / 1000000; }

void post() {
  WiFiClient plain;
  WiFiClientSecure secure;
  secure.setCACert(ROOT_CERTIFICATE);
  secure.setHandshakeTimeout(15);
  HTTPClient http;
  if (strncmp(INGEST_URL, "https:", 6) == 0) http.begin(secure, INGEST_URL);
  else http.begin(plain, INGEST_URL);
  http.setTimeout(15000);
  http.addHeader("Authorization", String("Bearer ") + TOKEN);
  http.addHeader("Content-Type", "application/json");

  const size_t length = outbox.write(body, sizeof body, uptime(), time(nullptr));
  const int status = http.POST(reinterpret_cast<uint8_t*>(body), length);
  const String reply = status > 0 ? http.getString() : HTTPClient::errorToString(status);
  http.end();
  const bool stored = outbox.finish(status, reply.c_str(), uptime(), esp_random());
  Serial.printf("%s: %s\n", stored ? "stored" : "not stored", reply.c_str());
}

void setup() {
  Serial.begin(115200);
  WiFi.setAutoReconnect(true);
  WiFi.begin(WIFI_NAME, WIFI_PASSWORD);
  configTime(0, 0, TIME_SERVER);
}

void loop() {
  const bool online = WiFi.status() == WL_CONNECTED;
  if (uptime() >= next_sample) {
    outbox.add({uptime(), temperatureRead(), static_cast<int16_t>(WiFi.RSSI())});
    next_sample = uptime() + SECONDS_BETWEEN_SAMPLES;
    if (!online) Serial.println("waiting for WiFi");
    else if (!outbox.is_set(time(nullptr))) Serial.printf("waiting for the time from %s\n", TIME_SERVER);
  }
  if (online && outbox.is_due(uptime(), time(nullptr))) post();

  // The core does not reconnect by itself after every kind of failure.
  const bool overdue = !online && uptime() - last_online >= 60;
  if (overdue) WiFi.reconnect();
  if (online || overdue) last_online = uptime();
  delay(100);
}
