// Store and forward for a Linux board. Records are JSON lines on standard input, each with a time of its own.
//
//   g++ -std=c++17 -O2 spool.cpp -o spool -pthread -lcurl -lz
//   ./read-sensors | SENSORLAKE_URL=https://… SENSORLAKE_TOKEN=sl_… ./spool /var/lib/spool
//
// Each record is synced to a file in the spool folder, and then echoed on standard output. A second thread posts
// the files in gzip, oldest first, and deletes one only after a 200. After a crash or a power cut a file may be posted
// twice, which is harmless: sensorlake keeps one reading for each metric and time.

#include <curl/curl.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <memory>
#include <mutex>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <system_error>
#include <thread>

namespace fs = std::filesystem;
using namespace std::chrono_literals;

namespace {

constexpr std::size_t kBatchBytes = 256 * 1024;
constexpr std::chrono::milliseconds kFirstPause = 250ms, kLongestPause = 5min;

template <typename T>
T check(T result, const char* what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return result;
}

// Numbered files of records. Only the newest is appended to, and never one from before a restart, whose last
// line may be torn. sensorlake reads the whole lines of such a file and reports the rest.
class Spool {
 public:
  explicit Spool(fs::path folder) : folder_(std::move(folder)) {
    fs::create_directories(folder_);
    folder_fd_ = check(open(folder_.c_str(), O_RDONLY | O_DIRECTORY), "open the spool folder");
    check(flock(folder_fd_, LOCK_EX | LOCK_NB), "lock the spool folder");
    // A new folder is itself an entry, in its parent.
    const int parent = check(openat(folder_fd_, "..", O_RDONLY | O_DIRECTORY), "open the spool's parent");
    check(fsync(parent), "sync the spool's parent");
    close(parent);
    for (const auto& entry : fs::directory_iterator(folder_)) {
      if (entry.path().extension() == ".jsonl") closed_.insert(std::stoull(entry.path().stem()));
    }
    number_ = closed_.empty() ? 0 : *closed_.rbegin();
  }

  // Returns once the record would survive a power cut.
  void append(const std::string& record) {
    const std::lock_guard lock(mutex_);
    if (file_ < 0) {
      file_ = check(open(path(++number_).c_str(), O_WRONLY | O_CREAT | O_EXCL, 0600), "create a spool file");
      check(fsync(folder_fd_), "sync the spool folder");
    }
    const std::string line = record + '\n';
    for (std::size_t done = 0; done < line.size();) {
      done += check(write(file_, line.data() + done, line.size() - done), "write to the spool");
    }
    check(fdatasync(file_), "sync the spool");
    if ((size_ += line.size()) >= kBatchBytes) close_file();
  }

  // The file to post next. If no other waits, the open one is closed for it.
  std::optional<fs::path> oldest() {
    const std::lock_guard lock(mutex_);
    if (closed_.empty() && file_ >= 0) close_file();
    if (closed_.empty()) return std::nullopt;
    return path(*closed_.begin());
  }

  void forget_oldest() {
    const std::lock_guard lock(mutex_);
    fs::remove(path(*closed_.begin()));
    closed_.erase(closed_.begin());
  }

 private:
  fs::path path(unsigned long long number) const { return folder_ / (std::to_string(number) + ".jsonl"); }

  void close_file() {
    close(file_);
    closed_.insert(number_);
    file_ = -1;
    size_ = 0;
  }

  const fs::path folder_;
  std::mutex mutex_;
  std::set<unsigned long long> closed_;
  unsigned long long number_ = 0;
  int folder_fd_ = -1, file_ = -1;
  std::size_t size_ = 0;
};

std::string read_file(const fs::path& path) {
  std::string content(fs::file_size(path), '\0');
  if (!std::ifstream(path, std::ios::binary).read(content.data(), content.size())) {
    throw std::runtime_error("cannot read " + path.string());
  }
  return content;
}

std::string gzip(std::string text) {
  z_stream stream{};
  // 15 bits of window, and 16 more to ask for gzip's header and checksum.
  if (deflateInit2(&stream, Z_BEST_COMPRESSION, Z_DEFLATED, 15 + 16, 8, Z_DEFAULT_STRATEGY) != Z_OK) throw std::bad_alloc();
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  const int status = deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  if (status != Z_STREAM_END) throw std::runtime_error("cannot compress");
  return packed;
}

// One connection, kept open between batches.
class Uplink {
 public:
  Uplink(const std::string& url, const std::string& token) {
    // Labelled as text or JSON, compressed bytes are damaged on the way.
    headers_.reset(curl_slist_append(nullptr, "Content-Type: application/octet-stream"));
    curl_slist_append(headers_.get(), ("Authorization: Bearer " + token).c_str());
    curl_easy_setopt(curl_.get(), CURLOPT_URL, (url.substr(0, url.find_last_not_of('/') + 1) + "/v1/ingest").c_str());
    curl_easy_setopt(curl_.get(), CURLOPT_HTTPHEADER, headers_.get());
    curl_easy_setopt(curl_.get(), CURLOPT_TIMEOUT, 60L);
    curl_easy_setopt(curl_.get(), CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl_.get(), CURLOPT_WRITEDATA, &reply_);
    curl_easy_setopt(curl_.get(), CURLOPT_WRITEFUNCTION, +[](char* data, std::size_t, std::size_t size, void* reply) {
      static_cast<std::string*>(reply)->append(data, size);
      return size;
    });
  }

  // Returns whether sensorlake has stored the body.
  bool post(const std::string& body) {
    reply_.clear();
    // gzip holds NUL bytes, so its length must be given: by default libcurl would use strlen.
    curl_easy_setopt(curl_.get(), CURLOPT_POSTFIELDSIZE, static_cast<long>(body.size()));
    curl_easy_setopt(curl_.get(), CURLOPT_POSTFIELDS, body.data());
    const CURLcode result = curl_easy_perform(curl_.get());
    long status = 0;
    curl_easy_getinfo(curl_.get(), CURLINFO_RESPONSE_CODE, &status);
    // A captive portal also answers 200, but not with a receipt.
    if (result == CURLE_OK && status == 200 && reply_.find("\"readings\"") != std::string::npos) return true;
    std::cerr << "not stored: " << (result == CURLE_OK ? reply_ : curl_easy_strerror(result)) << '\n';
    return false;
  }

 private:
  std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers_{nullptr, curl_slist_free_all};
  std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> curl_{curl_easy_init(), curl_easy_cleanup};
  std::string reply_;
};

// Posts until the input has ended and the spool is empty.
void forward(Spool& spool, Uplink& uplink, const std::atomic<bool>& input_ended, std::chrono::milliseconds interval) {
  std::mt19937 random(std::random_device{}());
  for (auto pause = kFirstPause;;) {
    const bool ended = input_ended;
    const auto file = spool.oldest();
    if (!file && ended) return;
    if (!file) {
      std::this_thread::sleep_for(interval);
      continue;
    }
    const std::string records = read_file(*file);
    if (uplink.post(gzip(records))) {
      spool.forget_oldest();
      pause = kFirstPause;
      if (records.size() < kBatchBytes && !ended) std::this_thread::sleep_for(interval);
    } else {
      // A random share of the pause keeps a fleet from coming back all at once.
      std::this_thread::sleep_for(pause * std::uniform_real_distribution(0.5, 1.0)(random));
      pause = std::min(2 * pause, kLongestPause);
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  const char* url = std::getenv("SENSORLAKE_URL");
  const char* token = std::getenv("SENSORLAKE_TOKEN");
  if (argc < 2 || !url || !token) {
    std::cerr << "usage: SENSORLAKE_URL=… SENSORLAKE_TOKEN=… spool FOLDER [MILLISECONDS BETWEEN POSTS]\n";
    return 2;
  }
  // A fault of the disk ends the program with its cause. Whatever was echoed is in the spool for the next start.
  curl_global_init(CURL_GLOBAL_DEFAULT);
  Spool spool(argv[1]);
  Uplink uplink(url, token);
  std::atomic<bool> input_ended = false;
  const std::chrono::milliseconds interval(argc > 2 ? std::stol(argv[2]) : 10'000);
  std::thread sender([&] { forward(spool, uplink, input_ended, interval); });

  for (std::string record; std::getline(std::cin, record);) {
    spool.append(record);
    std::cout << record + '\n' << std::flush;
  }
  input_ended = true;
  sender.join();
}
