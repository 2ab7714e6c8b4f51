// Half an hour of a board's life, for the ESP32 example's outbox. It prints each request, and reads the reply.
#include <iostream>
#include <string>

#include "outbox.h"

int main(int, char** argv) {
  const int64_t start = std::stoll(argv[1]);
  Outbox<150> outbox(1);
  char body[400];
  bool has_failed = false;
  for (uint32_t uptime = 0; uptime < 2400; uptime++) {
    // One read of the sensor fails, and there is no signal while the network is down.
    if (uptime % 10 == 0 && uptime < 1800) outbox.add({uptime, uptime == 200 ? NAN : uptime / 40.0f, int16_t(has_failed ? 0 : -60)});
    // The clock is set late, and slips by a second while the network is down.
    const int64_t epoch = uptime < 95 ? uptime : start + uptime + (has_failed ? 1 : 0);
    if (!outbox.is_due(uptime, epoch)) continue;
    outbox.write(body, sizeof body, uptime, epoch);
    std::cout << uptime << ' ' << body << std::endl;
    int status;
    std::string reply;
    std::cin >> status;
    std::getline(std::cin, reply);
    has_failed = !outbox.finish(status, reply.c_str() + 1, uptime, uptime * 7919);
  }
}
