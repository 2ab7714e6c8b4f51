// Keeps samples until sensorlake has them. It knows nothing of Arduino, so it can be tested on any computer.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstring>

// Put your own values here, and in Outbox::write.
struct Sample {
  uint32_t uptime;  // seconds since the start, so that a sample can be taken before the clock is set
  float temp;
  int16_t rssi;  // 0 without WiFi
};

template <size_t Capacity>
class Outbox {
 public:
  explicit Outbox(size_t batch) : batch_(batch) {}

  // When it is full, the oldest sample makes way.
  void add(const Sample& sample) {
    if (size_ == Capacity) drop(1);
    samples_[(first_ + size_++) % Capacity] = sample;
  }

  // `epoch` is the clock's time now. Until that is set, samples cannot be given their times.
  static bool is_set(int64_t epoch) { return epoch > 1700000000; }

  bool is_due(uint32_t uptime, int64_t epoch) const {
    return size_ >= batch_ && uptime >= next_attempt_ && is_set(epoch);
  }

  // Writes the oldest samples as JSON, as many as fit, and returns the length. Call `finish` with the reply.
  size_t write(char* body, size_t room, uint32_t uptime, int64_t epoch) {
    // A sample must have the same time when it is sent again, or it would be stored twice.
    if (failures_ == 0) started_ = epoch - uptime;
    size_t length = 0;
    for (sending_ = 0; sending_ < size_; sending_++) {
      const Sample& sample = samples_[(first_ + sending_) % Capacity];
      char temp[16] = "null", rssi[8] = "null";  // A failed read is no reading. JSON has no NaN.
      if (sample.rssi != 0) snprintf(rssi, sizeof rssi, "%d", sample.rssi);
      if (std::isfinite(sample.temp)) snprintf(temp, sizeof temp, "%.6g", sample.temp);
      const int wanted = snprintf(body + length, room - length, "{\"ts\":%lld,\"temp\":%s,\"rssi\":%s}",
                                  static_cast<long long>(started_ + sample.uptime), temp, rssi);
      if (static_cast<size_t>(wanted) >= room - length) break;
      length += wanted;
    }
    body[length] = '\0';
    return length;
  }

  // Forgets the samples only if sensorlake has stored them. A captive portal also answers 200, but not with a receipt.
  bool finish(int status, const char* reply, uint32_t uptime, uint32_t random) {
    if (status == 200 && (strstr(reply, "\"readings\":") || strstr(reply, "\"status\":\"relayed\""))) {
      drop(sending_);
      failures_ = 0;
      return true;
    }
    // The pause doubles up to about four minutes. Its random share keeps a fleet from coming back all at once.
    const uint32_t pause = 2u << (failures_ < 7 ? failures_ : 7);
    failures_++;
    next_attempt_ = uptime + pause / 2 + random % (pause / 2 + 1);
    return false;
  }

 private:
  void drop(size_t count) {
    first_ = (first_ + count) % Capacity;
    size_ -= count;
  }

  Sample samples_[Capacity];
  const size_t batch_;
  size_t first_ = 0, size_ = 0, sending_ = 0;
  uint32_t failures_ = 0, next_attempt_ = 0;
  int64_t started_ = 0;
};
